"""What users are told when they pick an element for which relativity matters."""

from collections.abc import Iterable

from slaterint.basis.atoms import find_element

_KRYPTON = 36
_MOST_NAMED = 6


def relativity_notice(labels: Iterable[str]) -> str:
    """Empty unless an element lies past krypton."""
    elements = sorted(filter(None, {find_element(label) for label in set(labels)}))
    heavy = [element.symbol for element in elements if element.number > _KRYPTON]
    if not heavy:
        return ""
    named = ", ".join(heavy) if len(heavy) <= _MOST_NAMED else "the elements past Kr"
    return f"the Hamiltonian is non-relativistic, though relativity changes the energies and bonds of {named}"
