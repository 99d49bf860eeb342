"""What to tell a user whose basis cannot do the job, with the set that can. Each text is empty if all is well.

A basis is judged by the names of its atoms' sets. One without a name is the user's own, and is trusted.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from slaterint.basis.atoms import Element
from slaterint.basis.sets import SETS, SetName, symbols_of

_ARGON = 18  # past it, a core that was made for the other Hamiltonian costs more than the set's own errors
ZINC = 30  # past it, spin-orbit coupling changes the shape of an orbital
_BORON = 5  # past it, X2C's density at the nucleus needs functions as small as the nucleus, to be within 1%
_MINIMAL = ("SZ", "Koga-minimal")  # chosen for being small, whatever that costs
_SIZES = {"DZ": ("DZ", "SZ", "VB1", "minimal"), "QZ": ("QZ", "VB3")}
_FLEXIBLE = (
    "QZ4P"  # its cores serve either Hamiltonian, and it has most to offer where no set is for correlation
)


class Site(NamedTuple):
    """A nucleus, and its built-in set if it has one."""

    element: Element
    name: SetName | None


def _ours(element: Element, name: SetName, form: str) -> SetName | None:
    """Our set of this form and about that size, with the same prefixes, if it has the element."""
    size = next((size for size, signs in _SIZES.items() if any(sign in name.base for sign in signs)), "TZ")
    return name._replace(base=base) if element.symbol in symbols_of(base := form.format(size)) else None


def _relativistic(element: Element, name: SetName) -> SetName:
    if SETS[name.base].relativity == "X2C":
        return name
    base = name.base if SETS[name.base].relativity else "TZ2P"
    return _ours(element, name, "cSTO-{}-x2c") or name._replace(base=base, core=True)


def _named(sites: Iterable[Site]) -> list[tuple[Element, SetName]]:
    return sorted({(element, name) for element, name in sites if name is not None})


def _use(sites: Sequence[Site], better: Callable[[Element, SetName], SetName]) -> str:
    """As "use aug-TZP", or "use aug-DZ for H and aug-TZP for C, O". Empty if `better` changes nothing."""
    changes: dict[SetName, list[str]] = {}
    for element, name in _named(sites):
        if (new := better(element, name)) != name and element.symbol not in changes.setdefault(new, []):
            changes[new].append(element.symbol)
    if not changes:
        return ""
    first = next(iter(changes))
    if all(name is not None and better(element, name) == first for element, name in sites):
        return f"use {first}"
    return "use " + " and ".join(f"{name} for {', '.join(symbols)}" for name, symbols in changes.items())


def on_diffuse_functions(sites: Sequence[Site], job: str) -> str:
    """Diffuse functions on some of the atoms are taken for a choice."""
    if not sites or any(name is None or name.aug or name.base.endswith("anion") for _, name in sites):
        return ""
    use = _use(sites, lambda _, name: name._replace(aug=True))
    return f"{job} needs diffuse functions, which this basis lacks; {use}"


def on_nuclei(sites: Sequence[Site], x2c: bool) -> str:
    """Tight functions on some of the atoms are taken for a choice of those nuclei."""
    is_chosen = any(name is None or name.core or name.base.startswith("CVB") for _, name in sites)

    def better(element: Element, name: SetName) -> SetName:
        if is_chosen and not (name.core or name.base.startswith("CVB")):
            return name
        if x2c and element.number > _BORON and not SETS[name.base].relativity:
            return _relativistic(element, name)._replace(core=True)
        return name if is_chosen else name._replace(core=True)

    use = _use(sites, better)
    return (
        use
        and f"a property at a nucleus needs tighter functions and a more flexible core than this basis has; {use}"
    )


def on_hamiltonian(sites: Sequence[Site], x2c: bool) -> str:
    """core- frees a core, so that it serves either Hamiltonian."""
    heavy = [
        (element, name)
        for element, name in _named(sites)
        if element.number > _ARGON and not name.core and name.base != _FLEXIBLE
        if SETS[name.base].relativity != ("X2C" if x2c else "")
    ]
    if not heavy:
        return ""

    def better(element: Element, name: SetName) -> SetName:
        """Lighter atoms in the same set follow, so that the advice can be one name."""
        if all(name != own for _, own in heavy):
            return name
        return _relativistic(element, name) if x2c else _ours(element, name, "cSTO-{}") or name

    name = heavy[-1][1]
    symbols = ", ".join(element.symbol for element, own in heavy if own == name)
    made_for = SETS[name.base].relativity or "a Hamiltonian without relativity"
    cause = f"the core of {symbols} in {name} was made for {made_for}"
    if x2c:
        risk = ", under which its energy may fall below the limit" * bool(SETS[name.base].relativity)
        return f"{cause}, and not for X2C{risk}; {_use(sites, better)}"
    if all(_ours(element, own, "cSTO-{}") for element, own in heavy):
        other = "; or turn it on" * (SETS[name.base].relativity == "X2C")
        return f"{cause}, and X2C is off; {_use(sites, better)}{other}"
    use = on_hamiltonian(sites, True).rpartition("; ")[2]
    return f"{cause}, and X2C is off; turn it on, and {use or f'keep {name}'}"


def on_spin_orbit(sites: Sequence[Site]) -> str:
    """A contraction cannot give p½ and p³⁄₂ their own shapes."""

    def better(element: Element, name: SetName) -> SetName:
        is_stiff = element.number > ZINC and name.base != _FLEXIBLE
        return _relativistic(element, name)._replace(core=True) if is_stiff and not name.core else name

    use = _use(sites, better)
    return (
        use and f"spin-orbit coupling needs a more flexible core than this basis has, or is too weak; {use}"
    )


def on_correlation(sites: Sequence[Site]) -> str:
    def better(element: Element, name: SetName) -> SetName:
        if SETS[name.base].for_correlation or name.base.startswith(_MINIMAL):
            return name
        return _ours(element, name, "cc-cSTO-{}") or name._replace(base=_FLEXIBLE)

    use = _use(sites, better)
    last = f" (no set is made for correlation past Ar, and {_FLEXIBLE} is the largest)" * (_FLEXIBLE in use)
    return (
        use
        and f"this basis was made for Hartree-Fock or DFT, and misses much of the correlation energy; {use}{last}"
    )
