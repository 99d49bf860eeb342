"""What a title or a comment says about charge, spin and unit. Prose that only suggests one gives a hint."""

import re
from collections.abc import Iterator

from slaterint.basis.atoms import Fact, find_unit
from slaterint.readers.stated import summed

SPIN_WORDS = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")
_KEYS = {
    "charge": r"(?:(?:total|tot|net|formal|mol|molecular|system)[_ -]?)?(?:charge|chrg|chg|crg)|icharge?|qtot",
    "multiplicity": r"(?:(?:molecular|total)[_ ])?(?:spin[_ -]?)?(?:multiplicity|multip|multi|mult|mul)|2s ?\+ ?1",
    "unpaired": r"n?uhf|2s|ms2|nopen|(?:n|num)?_?unpaired(?:[_ ]electrons)?",
    "spin": r"(?:total[_ ])?spin",
    "moment": r"(?:total_)?(?:magmom|magnetic_moment|magnetization)",
}
_NOT_OF_THE_WHOLE = re.compile(r"(?:point|partial|nuclear|mulliken|test|effective|atomic)[ -]$")
_STATEMENT = re.compile(
    rf"(?<![\w.])(?:{'|'.join(f'(?P<{key}>{names})' for key, names in _KEYS.items())})"
    r"(?: ?\((?:e|2s|2s ?\+ ?1)\))?(?P<link>[\"']? ?[=:] ?| (?:is |of )?|[,;](?! ))(?P<quote>[\"']?)"
    rf"(?P<value>\d/2|\d[+-]|[+-]?\d{{1,9}}(?:\.\d*)?(?:e[+-]?\d\d?)?|{'|'.join(SPIN_WORDS)})"
    r"(?P=quote)(?![\w+/-]|\.\d)"
)
_UNREAD = re.compile(
    r"(?<![\w.])(?:(charge|chrg|chg)|multiplicity|mult|spin)(?: ?= ?(?!none|[tf]\b|false|true)\S+|[+-]?\d\b)"
)
_PAIR = r"([+-]?\d)[ ,;/]+(\d\d?)(?![\w.,-])"
_NAMED_PAIR = re.compile(rf"\b(?:charge|chg)(?:[ ,/_&]+|,? and )(?:spin )?mult\w*[ =:(]+{_PAIR}")
_LOOSE_PAIR = re.compile(rf"^{_PAIR}|(?<=[^=] )(?<! \d )\(?{_PAIR}\)?$")
_UNIT = re.compile(
    r"(?<![^\W_])(?:bohrs?|a\. ?u\b\.?|au|atomic[ _]units?|(?:a|å|aa)ngstr(?:o|ö|oe)ms?|angs?|å|nm|pm|"
    r"(?:nano|pico)met(?:er|re)s?|(?:(?<=unit=)|(?<=units=))(?:a0|a|b))(?![^\W_])"
)
_LENGTHS = r"coord|position|geometr|length|distance|\bxyz\b|\bpos\b"
_TOPIC = re.compile(
    rf"(?P<length>{_LENGTHS})|(?P<charge>charge|\bq\b)|energ|\be(?:tot|scf)?\b|dipole|force|grad|field|time|"
    r"moment|mass|veloc|freq|spectr|polariz|hartree"
)
_FILLER = re.compile(r"\b(?:units?|in|are|coord\w*|positions?|geometry|length)\b|[\W_]")


def _plain(text: str) -> str:
    text = re.sub(r"properties=\S+", " ", text.replace("\u2212", "-").replace("\u2013", "-"), flags=re.I)
    text = re.sub(r"(?<![=:\w])(?<![=:] )Au\b", "gold", text)
    return " ".join(text.lower().split()).lstrip("#! ").rstrip(",; ")


def _number(text: str) -> float:
    if text.endswith("/2"):
        return int(text[0]) / 2
    value = float(text[-1] + text[:-1] if text[-1] in "+-" else text)
    return int(value) if value.is_integer() else value


def _statement(match: re.Match[str], where: str, extended: bool) -> list[Fact] | None:
    """None if the words only look like a statement, as in "UHF -75.4" or "point charge 2"."""
    key = next(key for key in _KEYS if match[key])
    if match["value"] in SPIN_WORDS:
        return None if key == "charge" else [Fact("spin", SPIN_WORDS.index(match["value"]), where)]
    value, assigned = _number(match["value"]), bool(set(match["link"]) & set("=:"))
    if _NOT_OF_THE_WHOLE.search(match.string[max(0, match.start() - 12) : match.start()]):
        return None
    if key == "spin":
        return None if value % 0.5 and not assigned else [Fact("spin key", value, where, firm=extended)]
    if key == "moment":
        return summed("spin", [value], where)
    if (value % 1 and not assigned) or (key == "unpaired" and (value % 1 or value < 0)):
        return None
    if key == "charge":
        return [Fact("charge", round(value) if abs(value - round(value)) < 1e-4 else value, where)]
    return [Fact("spin", value - (key == "multiplicity"), where)]


def _pair(charge: str, multiplicity: str, where: str, firm: bool = True) -> list[Fact]:
    spin = max(int(multiplicity) - 1, 0)  # "0 0" can only mean no unpaired electron
    return [Fact("charge", int(charge), where, firm), Fact("spin", spin, where, firm)]


def _units(text: str, where: str) -> Iterator[Fact]:
    """A unit that belongs to a figure or to another quantity, as in "E = -76.4 a.u.", is not the table's."""
    for match in _UNIT.finditer(text):
        word, unit = match[0], find_unit(match[0])
        before, after = text[max(0, match.start() - 80) : match.start()], text[match.end() : match.end() + 20]
        introduced = re.search(r"(?:\bin |units?[\"']? ?[=:,; ] ?[\"']?|[(\[])$", before)
        if re.search(r"(?:/|\bper |niels |\*)$", before) or re.match(
            r"[/^*]|-\d|[ -](?:radi|model|magneton|inst|atom\b)|'s", after
        ):
            continue
        if word in ("au", "nm", "pm", "ang") and (
            re.match(r" \w+(?![\w=])", after) or not (introduced or not _FILLER.sub("", before))
        ):
            if word == "au" and (introduced or not after) and not re.search(r"\d ?$", before):
                yield Fact("unit", unit, where, firm=False)
            continue
        general = unit == "bohr" and not word.startswith("b")  # atomic units measure anything
        topic = next(reversed(list(_TOPIC.finditer(re.split(r"[,;] |=\S+ ", before)[-1]))), None)
        if re.search(r"(?<![\w.])[+-]?\d*\.?\d+(?:e[+-]?\d+)? ?[(\[]?$", before):
            if word.startswith("b"):
                yield Fact("unit", unit, where, firm=False)
        elif re.search(r"\b(?:from|not|was|originally)(?: in)? $", before) or re.match(
            r" ?(?:to |->)", after
        ):
            yield Fact("unit", unit, where, firm=False)
        elif not topic or topic["length"] or not (general or word in ("nm", "pm")):
            yield Fact("unit", unit, where)
        elif topic["charge"] or re.search(_LENGTHS, text):
            yield Fact("unit", unit, where, firm=bool(topic["charge"]) and len(_UNIT.findall(text)) == 1)


def _hints(text: str, where: str) -> Iterator[Fact]:
    def hint(name: str, value: float | None, words: str) -> Fact:
        return Fact(name, value, f"{where}, {words!r:.40}", firm=False)

    if words := re.findall(rf"\b(?:{'|'.join(SPIN_WORDS)})\b", text):
        yield hint("spin", SPIN_WORDS.index(words[0]), words[0])
    if match := re.search(r"\b(?:di|tri)?(?:cation|anion)(?:ic)?\b|(?<!\S)[+-]\d charge\b|^[+-]\d$", text):
        yield hint("charge", None, match[0])
    for match in re.finditer(r"(?<![\w.])([qsm]) ?= ?([+-]?\d(?:/2|\.[05])?)(?![\w.])", text):
        value = _number(match[2])
        name, value = {"q": ("charge", value), "s": ("spin", 2 * value), "m": ("spin", value - 1)}[match[1]]
        yield hint(name, value, match[0])
    for match in _UNREAD.finditer(text):
        yield hint("charge" if match[1] else "spin", None, match[0])
    if match := _LOOSE_PAIR.search(text):
        charge, multiplicity = filter(None, match.groups())
        yield from _pair(charge, multiplicity, f"{where}, {match[0]!r}", firm=False)


def _only_units(text: str) -> bool:
    return not _FILLER.sub("", _UNIT.sub("", text))


def _electrons(text: str, where: str, extended: bool) -> tuple[list[Fact], str]:
    """The statements of charge and spin, and the text without them."""
    facts: list[Fact] = []

    def take(match: re.Match[str]) -> str:
        found = _statement(match, where, extended)
        facts.extend(found or [])
        return match[0] if found is None else ", "

    match = re.match(_PAIR, text)
    if (match and _only_units(re.sub(r"[#!].*", "", text[match.end() :]))) or (
        match := _NAMED_PAIR.search(text)
    ):
        facts += _pair(match[1], match[2], where)
        text = f"{text[: match.start()]}, {text[match.end() :]}"
    return facts, _STATEMENT.sub(take, text)


def facts_in(title: str, where: str, extended: bool = False) -> list[Fact]:
    """`extended` marks keys that a program wrote, where "spin" is commonly the multiplicity."""
    facts, rest = _electrons(_plain(title), where, extended or "properties=" in title.lower())
    return [*facts, *_units(rest, where), *_hints(rest, where)]


def only_states(text: str) -> bool:
    """Whether a line is nothing but a charge, a spin or a unit, such as "1 1" or "Bohr"."""
    facts, rest = _electrons(_plain(text), "", False)
    return _only_units(rest) and bool(facts or _UNIT.search(rest))
