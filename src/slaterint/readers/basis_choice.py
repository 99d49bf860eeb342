"""What a user's `basis=` means for each atom: a name, a file, a folder, or a choice per element."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from slaterint.basis import sets
from slaterint.basis.atoms import Atom, Element, find_element, label_text
from slaterint.errors import InputError
from slaterint.readers import adf
from slaterint.readers.text import as_path


def shells_of(choice: Any, element: Element) -> sets.Exponents:
    """A built-in name wins over a path of the same spelling; "./TZP" is the path."""
    if isinstance(choice, str) and choice.upper() in sets.SETS:
        return sets.element_shells(choice, element.symbol)
    if not isinstance(choice, str | os.PathLike):
        return sets.checked_exponents(element.symbol, choice)
    path = as_path(choice)
    if not os.path.exists(path):
        sets.refuse_gaussian(str(choice))
        raise InputError(
            f"the basis {str(choice)!r:.200} is neither a file, a folder nor a built-in set ({', '.join(sets.SETS)})"
        )
    return adf.read_adf(adf.file_in_folder(path, element) if path.is_dir() else path)


def _is_file(choice: Any) -> bool:
    named = isinstance(choice, str) and choice.upper() in sets.SETS
    return not named and isinstance(choice, str | os.PathLike) and os.path.isfile(as_path(choice))


def _check_shared(choice: Any, elements: set[Element]) -> None:
    """A file or a list that no key ties to an element may serve one element, and not one that it denies."""
    symbols = ", ".join(sorted(element.symbol for element in elements))
    if len(elements) > 1 and (_is_file(choice) or isinstance(choice, list | tuple)):
        raise InputError(
            f"the basis {str(choice):.200} is for one element, but is asked for {symbols}; "
            "give a folder, or a choice for each element"
        )
    if (
        elements
        and _is_file(choice)
        and (named := adf.named_element(as_path(choice))) not in (None, *elements)
    ):
        raise InputError(
            f"the basis file {choice} is named for {named and named.symbol}, but is asked for {symbols}"
        )


def _keyed(basis: Mapping[Any, Any]) -> dict[str, Any]:
    """The same choices, under lower-case labels or symbols."""
    choices: dict[str, Any] = {}
    for given, choice in basis.items():
        key = label_text(given).lower()
        element = find_element(key)
        if element and (key.isalpha() or key.isdigit()):
            key = element.symbol.lower()
        elif not element and key != "default" and not key.startswith(("ghost", "x-", "@")):
            raise InputError(
                f"unknown element {given!r:.60} in basis; keys are elements, labels or 'default'"
            )
        if key in choices:
            raise InputError(f"basis has two entries for {given!r}; keep one")
        choices[key] = choice
    return choices


def _warn_of_slips(choices: dict[str, Any], wanted: list[tuple[str, Element]]) -> None:
    for key in choices.keys() - {key for key, _ in wanted}:
        if not key.isalpha():  # a spare element is usual, and a spare label is not
            warnings.warn(f"basis has an entry for the label {key!r}, which no atom has", stacklevel=4)
    for key, element in dict.fromkeys(wanted):
        if _is_file(choices[key]) and adf.named_element(as_path(choices[key])) not in (None, element):
            warnings.warn(
                f"the basis file {choices[key]} is used for {element.symbol}, despite its name", stacklevel=4
            )


def atom_shells(basis: Any, atoms: Sequence[Atom]) -> list[sets.Exponents]:
    """The shells of each atom. In a mapping, an atom's label comes before its element, and that before "default"."""
    choices = _keyed(basis) if isinstance(basis, Mapping) else {"default": basis}
    wanted = []
    for atom in atoms:
        keys = [key for key in (atom.label.lower(), atom.element.symbol.lower(), "default") if key in choices]
        if not keys:
            raise InputError(f"basis has no entry for {atom.element.symbol}; add one, or a 'default'")
        wanted.append((keys[0], atom.element))
    _check_shared(choices.get("default"), {element for key, element in wanted if key == "default"})
    _warn_of_slips(choices, wanted)
    found = {(key, element): shells_of(choices[key], element) for key, element in dict.fromkeys(wanted)}
    return [found[entry] for entry in wanted]
