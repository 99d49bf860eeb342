"""What a user's `basis=` means for each atom: a name, a file, a folder, or a choice per element."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slaterint.basis import sets
from slaterint.basis.atoms import SAME_PLACE, Atom, Element, find_element, label_text, make_atom
from slaterint.basis.entries import AtomShells, checked_shells
from slaterint.basis.shells import AnyShell, Basis
from slaterint.errors import InputError
from slaterint.readers.basis import adf
from slaterint.readers.basis.json_basis import BasisSet, basis_key, is_json, read_basis
from slaterint.readers.text import as_path

_WHOLE = (
    "holds shells with their centres, so it must be the only choice, on the geometry that it was made for"
)


class Chosen(NamedTuple):
    """The shells of one atom, the harmonics that their source states, and its name if it is built in."""

    shells: AtomShells
    harmonics: str | None = None
    set_name: str | None = None


def path_of(choice: Any) -> Path | None:
    """A built-in name wins over a path of the same spelling; "./TZP" is the path."""
    if sets.find_set(choice) or not isinstance(choice, str | os.PathLike):
        return None
    if not os.path.exists(path := as_path(choice)):
        sets.refuse_gaussian(str(choice))
        raise InputError(
            f"the basis {str(choice)!r:.200} is neither a file, a folder nor a built-in set ({sets.SUMMARY})"
        )
    return path


def _opened(choice: Any) -> Any:
    """A JSON file gives way to what it holds."""
    named = isinstance(choice, str | os.PathLike) and not sets.find_set(choice)
    path = as_path(choice) if named else None
    return (
        read_basis(choice)
        if path and os.path.exists(path) and not path.is_dir() and is_json(path)
        else choice
    )


def _from_set(found: BasisSet, atom: Atom) -> Chosen:
    by_key = {basis_key(label): shells for label, shells in found.items()}
    for key in (atom.label.lower(), atom.element.symbol.lower()):
        if key in by_key:
            return Chosen(checked_shells(atom.label, by_key[key]), found.harmonics)
    raise InputError(
        f"the basis file has {', '.join(found):.200} and no {atom.element.symbol}; add it, or choose another "
        "basis for that element"
    )


def _chosen(choice: Any, atom: Atom) -> Chosen:
    symbol = atom.element.symbol
    if isinstance(choice, Basis):
        raise InputError(f"the basis given for {symbol} {_WHOLE}")
    if isinstance(choice, BasisSet):
        return _from_set(choice, atom)
    if name := sets.find_set(choice):
        return Chosen(sets.element_shells(name, symbol), set_name=name)
    if (path := path_of(choice)) is None:
        return Chosen(checked_shells(symbol, choice))
    if path.is_dir():
        return _chosen(_opened(adf.file_in_folder(path, atom.element)), atom)
    return Chosen(checked_shells(symbol, adf.read_adf(path)))


def _is_file(choice: Any) -> bool:
    return (
        not sets.find_set(choice)
        and isinstance(choice, str | os.PathLike)
        and os.path.isfile(as_path(choice))
    )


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
        elif not element and key != "default" and not key.startswith(("ghost", "x-", "@", "gh(", "gh.")):
            raise InputError(
                f"unknown element {given!r:.60} in basis; keys are elements, labels or 'default'"
            )
        if key in choices:
            raise InputError(f"basis has two entries for {given!r}; keep one")
        choices[key] = _opened(choice)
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


def _on_atoms(basis: Basis, atoms: Sequence[Atom], coords: np.ndarray) -> list[AtomShells]:
    by_center: dict[tuple[float, float, float], list[AnyShell]] = {}
    for shell in basis.shells:
        by_center.setdefault(shell.center, []).append(shell)
    shells: list[list[AnyShell]] = [[] for _ in atoms]
    for center, own in by_center.items():
        here = np.flatnonzero(np.linalg.norm(coords - center, axis=1) < SAME_PLACE)
        if len(here) != 1:
            raise InputError(
                f"the basis has shells at {center} bohr, where there are {len(here)} atoms; it {_WHOLE}. "
                "Shells by element or label suit any geometry"
            )
        shells[here[0]] += own
    if not all(shells):
        index = shells.index([])
        raise InputError(f"the basis has no shell on atom {index + 1} ({atoms[index].label}); it {_WHOLE}")
    return [checked_shells(atom.label, own) for atom, own in zip(atoms, shells, strict=True)]


def _agreed(stated: Iterable[str | None], given: str | None) -> str | None:
    """The harmonics. As with a charge or a unit, an argument wins over a file, with a warning."""
    found = sorted(set(filter(None, stated)))
    if given is None and len(found) > 1:
        raise InputError(
            f"the basis files state different harmonics ({', '.join(found)}), and a basis has one kind; "
            "choose it with harmonics= or --harmonics"
        )
    if given is not None and (others := [name for name in found if name != given]):
        warnings.warn(
            f"the basis states {' and '.join(others)} harmonics, but {given} ones are used, as asked",
            stacklevel=4,
        )
    return given or next(iter(found), None)


def atom_shells(
    basis: Any, atoms: Sequence[Atom], coords: np.ndarray, harmonics: str | None
) -> tuple[list[AtomShells], tuple[str | None, ...], str]:
    """The shells of each atom, the name of each atom's built-in set or None, and the harmonics.

    In a mapping, an atom's label comes before its element, and that before "default".
    """
    if basis is None:
        raise InputError("a molecule needs a basis: a name such as 'cSTO-TZ', a path, or shells by element")
    choices = _keyed(basis if isinstance(basis, Mapping) else {"default": basis})
    if len(choices) == 1 and isinstance(whole := choices.get("default"), Basis):
        unnamed = (None,) * len(atoms)
        return _on_atoms(whole, atoms, coords), unnamed, _agreed([whole.harmonics], harmonics) or "real"
    wanted, examples = [], dict[tuple[str, Any], Atom]()
    for atom in atoms:
        keys = [key for key in (atom.label.lower(), atom.element.symbol.lower(), "default") if key in choices]
        if not keys:
            raise InputError(f"basis has no entry for {atom.element.symbol}; add one, or a 'default'")
        # A file may tell apart the labels of one element.
        by_label = isinstance(choices[keys[0]], BasisSet | str | os.PathLike) and not sets.find_set(
            choices[keys[0]]
        )
        wanted.append((keys[0], atom.label.lower() if by_label else atom.element))
        examples.setdefault(wanted[-1], atom)
    uses = [(key, atom.element) for (key, _), atom in examples.items()]
    _check_shared(choices.get("default"), {element for key, element in uses if key == "default"})
    _warn_of_slips(choices, uses)
    found = {entry: _chosen(choices[entry[0]], atom) for entry, atom in examples.items()}
    stated = [getattr(basis, "harmonics", None), *(chosen.harmonics for chosen in found.values())]
    names = tuple(found[entry].set_name for entry in wanted)
    return [found[entry].shells for entry in wanted], names, _agreed(stated, harmonics) or "real"


def _labels_of(choice: Any) -> list[str]:
    """Every element or label that a name, a folder or a file has."""
    if isinstance(choice, BasisSet):
        return list(choice)
    if name := sets.find_set(choice):
        return sets.symbols_of(name)
    if (path := path_of(choice)) is None:
        raise InputError(
            f"shells must stand under an element or a label, as in {{'H': ...}}, not as {choice!r:.80}"
        )
    files = list(path.iterdir()) if path.is_dir() else [path]
    if not (elements := sorted(set(filter(None, map(adf.named_element, files))))):
        if path.is_dir():
            raise InputError(f"{path} has no file that is named for an element, such as O or O.basis")
        raise InputError(
            f"{path} is not named for an element, as O or O.basis is; say which element it is for"
        )
    return [element.symbol for element in elements]


def whole_set(basis: Any, labels: Sequence[str] = ()) -> Basis | BasisSet:
    """What `basis=` holds, without a molecule: all of it, or the shells of these elements or labels."""
    given = basis if isinstance(basis, Mapping) else {"default": basis}
    choices = _keyed(given)
    if len(choices) == 1 and isinstance(choices.get("default"), Basis):
        if labels:
            raise InputError("this basis holds shells with their centres, and no elements; name none")
        return choices["default"]
    if not labels:
        labels = [label_text(label) for label, key in zip(given, choices, strict=True) if key != "default"]
        rest = _labels_of(choices["default"]) if "default" in choices else []
        labels += [label for label in rest if basis_key(label) not in choices]
    if not labels:
        raise InputError("a basis needs at least one element, as in {'H': [(1, 0, 1.0)]}")
    found, stated = BasisSet(), [getattr(basis, "harmonics", None)]
    for label in labels:
        key, atom = basis_key(label), make_atom(label, (0, 0, 0))
        shells, harmonics, _ = _chosen(choices.get(key, choices.get("default")), atom)
        found[atom.element.symbol if key == atom.element.symbol.lower() else label] = list(shells)
        stated.append(harmonics)
    found.harmonics = _agreed(stated, None)
    return found
