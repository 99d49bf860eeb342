"""Electron configurations of atoms and ions: how many electrons each subshell (n, l) holds, and with which spin."""

import re
from collections import Counter

from slaterint.basis import koga
from slaterint.basis.atoms import Element
from slaterint.errors import InputError

Subshell = tuple[int, int]
Configuration = dict[Subshell, int]

_LETTERS = "spdfg"
_MADELUNG = sorted(((n, l) for n in range(1, 10) for l in range(min(n, 4))), key=lambda s: (sum(s), s[0]))
_NOBLE_GASES = {"he": 2, "ne": 10, "ar": 18, "kr": 36, "xe": 54, "rn": 86}
_TERM = re.compile(r"\[([a-z]+)\]|([klm])\(\d+\)|(\d)([spdfg])(?:\((\d+)\)|\^?(\d{1,2}?)(?=\d[spdfg]|\D|$))?")


def capacity(subshell: Subshell) -> int:
    return 4 * subshell[1] + 2


def name(subshell: Subshell) -> str:
    return f"{subshell[0]}{_LETTERS[subshell[1]]}"


def _filled(configuration: Configuration, electrons: int) -> Configuration:
    """With that many more electrons, in Madelung's order."""
    result = Counter(configuration)
    for subshell in _MADELUNG:
        added = min(electrons, capacity(subshell) - result[subshell])
        result[subshell], electrons = result[subshell] + added, electrons - added
    return dict(+result)


def noble_core(electrons: int) -> Configuration:
    """Of the last noble gas with fewer electrons."""
    return _filled({}, max((count for count in _NOBLE_GASES.values() if count < electrons), default=0))


def _terms(text: str) -> Configuration:
    result, lowered = Configuration(), text.lower()
    if _TERM.sub("", lowered).strip(" ,."):
        raise InputError(f"a configuration is written as '[Ar] 3d7 4s1' or '3d7 4s1', not {text!r:.80}")
    for gas, shell, n, letter, bracketed, count in _TERM.findall(lowered):
        if gas and gas not in _NOBLE_GASES:
            raise InputError(f"[{gas.capitalize()}] in the configuration {text!r:.80} is not a noble gas")
        if gas:
            part = _filled({}, _NOBLE_GASES[gas])
        elif shell:
            part = {s: capacity(s) for s in _MADELUNG if s[0] == "klm".index(shell) + 1}
        else:
            part = {(int(n), _LETTERS.index(letter)): int(bracketed or count or 1)}
        for subshell, electrons in part.items():
            if subshell in result or subshell[1] >= subshell[0] or electrons > capacity(subshell):
                raise InputError(
                    f"{name(subshell)}{electrons} in the configuration {text!r:.80} is impossible, or is there twice"
                )
        result |= part
    return result


def parse(text: str, electrons: int) -> Configuration:
    """From "[Ar] 3d7 4s1". Full inner subshells may be left out."""
    result = _terms(text)
    outermost = max(result, default=(0, 0))
    core = noble_core(electrons)
    for subshell in [*core, *sorted(_MADELUNG)]:
        inner = subshell in core or subshell < outermost
        if inner and subshell not in result and sum(result.values()) < electrons:
            result[subshell] = capacity(subshell)
    if sum(result.values()) != electrons:
        raise InputError(
            f"the configuration {text!r:.80}, with its inner shells, has {sum(result.values())} electrons, and the "
            f"atom has {electrons}; write an empty subshell as in 4s0"
        )
    return {subshell: count for subshell, count in result.items() if count}


def outermost_first(configuration: Configuration) -> list[Subshell]:
    """The order in which an atom loses its electrons: 4s before 3d, and 4f before 5p."""
    core = noble_core(sum(configuration.values()))
    return sorted(configuration, key=lambda subshell: (subshell not in core, subshell), reverse=True)


def ground(element: Element, charge: int = 0) -> Configuration:
    """The tabulated one, or the nearest tabulated one with electrons added or taken away."""
    record = koga.nearest(element.symbol, charge)
    result = dict(+Counter(_terms(record.configuration))) if record else _filled({}, element.number)
    excess = sum(result.values()) - element.number + charge
    for _ in range(excess):
        result = dict(Counter(result) - Counter(outermost_first(result)[:1]))
    return _filled(result, max(-excess, 0))


def is_transition_metal(element: Element) -> bool:
    """Groups 3 to 12, with the lanthanides and actinides."""
    return any(first <= element.number <= last for first, last in ((21, 30), (39, 48), (57, 80), (89, 112)))


def rivals(element: Element, charge: int = 0) -> list[Configuration]:
    """The ground configuration, then those that move electrons between a metal's s, d and f, which lie near it."""
    first, core = ground(element, charge), noble_core(element.number)
    if not is_transition_metal(element) or any(first.get(s, 0) < count for s, count in core.items()):
        return [first]
    period = max(core)[0] + 1
    s, d, f = (period, 0), (period - 1, 2), (period - 2, 3)
    moves = [(s, d, 1), (d, s, 1), (s, d, 2), (d, s, 2)]
    if element.number - sum(core.values()) <= 16 and period > 5:
        moves = [(f, d, 1), (d, f, 1), (s, f, 1), (f, s, 1), *moves[:2]]
    return [first] + [
        dict(Counter(first) - Counter({source: count}) + Counter({target: count}))
        for source, target, count in moves
        if first.get(source, 0) >= count and first.get(target, 0) + count <= capacity(target)
    ]


def most_unpaired(subshell: Subshell, electrons: float) -> float:
    return min(electrons, capacity(subshell) - electrons)


def with_spin(
    configuration: Configuration, spin: int, paired: bool
) -> dict[Subshell, tuple[int, int]] | None:
    """Alpha and beta electrons by Hund's rule, lowered to `spin`; None if that is impossible.

    With `paired` (restricted orbitals) no subshell may have more beta than alpha electrons.
    """
    unpaired = {s: int(most_unpaired(s, count)) for s, count in configuration.items()}
    for turn_over in (False,) if paired else (False, True):
        for subshell in outermost_first(configuration):
            least = -most_unpaired(subshell, configuration[subshell]) if turn_over else 0
            while sum(unpaired.values()) > spin and unpaired[subshell] - 2 >= least:
                unpaired[subshell] -= 2
    if sum(unpaired.values()) != spin:
        return None
    return {s: ((count + unpaired[s]) // 2, (count - unpaired[s]) // 2) for s, count in configuration.items()}
