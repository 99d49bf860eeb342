"""The Slater basis in PySCF's checkpoint files, so that their orbitals can start another calculation.

It is an attribute of the group "scf". PySCF's readers do not see it, and it goes when the orbitals are replaced.
"""

import hashlib
import io
import json
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import h5py
import numpy as np
from pyscf import lib

from slaterint.basis.shells import Contracted
from slaterint.errors import InputError
from slaterint.integrals.one_electron.moments import overlap
from slaterint.molecule import Molecule
from slaterint.pyscf.mole.record import MeanField
from slaterint.readers.text import PathLike
from slaterint.writers import hdf5
from slaterint.writers.output import check_writable

_ATTRIBUTE, _FINISHED = "slaterint", "finished"
_ORTHONORMAL = 1e-6  # near linear dependence leaves about 1e-7; another basis leaves far more
_NEAR = 0.1  # bohr
_RESULTS = ("e_tot", "mo_energy", "mo_occ", "mo_coeff")
_WARNED: set[str] = set()


def _description(molecule: Molecule) -> dict[str, Any]:
    shells: list[list[tuple]] = [[] for _ in molecule.symbols]
    for atom, shell in zip(molecule.shell_atoms, molecule.basis.shells, strict=True):
        entry = (shell.l, shell.terms) if isinstance(shell, Contracted) else (shell.n, shell.l, shell.zeta)
        shells[atom].append(entry)
    return {
        "symbols": molecule.symbols,
        "ghosts": (molecule.charges == 0).tolist(),
        "coords": molecule.coords.tolist(),
        "shells": shells,
        "harmonics": molecule.basis.harmonics,
    }


def _molecule(
    symbols: Sequence[str],
    ghosts: Sequence[bool],
    coords: Sequence[Sequence[float]],
    shells: Sequence[list],
    harmonics: str,
) -> Molecule:
    labels = [f"{'ghost-' * ghost}{symbols[k]}{k + 1}" for k, ghost in enumerate(ghosts)]
    basis = dict(zip(labels, shells, strict=True))
    return Molecule(list(zip(labels, coords, strict=True)), basis, "bohr", harmonics=harmonics)


@contextmanager
def dispensable(path: PathLike) -> Iterator[None]:
    """A checkpoint that cannot be written costs one warning, and not the calculation."""
    try:
        yield
    except (InputError, OSError) as error:
        if os.fspath(path) not in _WARNED:
            _WARNED.add(os.fspath(path))
            warnings.warn(f"the checkpoint stays as it was, and the job goes on: {error}", stacklevel=3)


def save_molecule(mf: MeanField) -> None:
    """At the start of an SCF. Orbitals that the file has keep their own molecule until `save` replaces both."""
    _WARNED.discard(os.fspath(mf.chkfile))
    with dispensable(mf.chkfile):
        if not h5py.is_hdf5(mf.chkfile):
            with hdf5.writing(mf.chkfile, sync=False) as file:
                file["mol"] = mf.mol.dumps()


def image_of(path: PathLike) -> io.BytesIO:
    """The file's bytes, to add to. One that is cut off or damaged counts as empty."""
    image = hdf5.image_of(path)
    if hdf5.is_whole(image):
        return image
    warnings.warn(f"the checkpoint {path} is cut off or damaged, and will be written anew", stacklevel=3)
    return io.BytesIO()


def save(mf: MeanField, envs_or_file: Any) -> None:
    """What PySCF's `dump_chk` writes, and the basis, in one step. Only a file that is asked for by name may raise."""
    is_named = isinstance(envs_or_file, str | os.PathLike)
    if not (path := envs_or_file if is_named else mf.chkfile):
        return
    values = {key: getattr(mf, key) for key in _RESULTS} if is_named else envs_or_file
    with nullcontext() if is_named else dispensable(path), hdf5.writing(path, image_of(path), False) as file:
        for key in {"mol", "scf"}.intersection(file):
            del file[key]
        file["mol"], group = mf.mol.dumps(), file.create_group("scf")
        group.update({key: values[key] for key in _RESULTS if values.get(key) is not None})
        group.attrs[_ATTRIBUTE] = json.dumps(_description(mf.mol.molecule))
        group.attrs[_FINISHED] = is_named or bool(values.get(_FINISHED))


def is_finished(path: PathLike) -> bool:
    """Whether its orbitals are where an SCF ended, and not some way through a search for the lowest state."""
    with h5py.File(os.fspath(path), "r") as file:
        return bool(file["scf"].attrs.get(_FINISHED, True))


def check_is_one(path: PathLike) -> None:
    """Any other file would be replaced."""
    if not (target := check_writable(path)).exists() or not target.stat().st_size:
        return
    with target.open("rb") as start:
        is_one = start.read(4) == b"\x89HDF"
    if is_one and hdf5.is_whole(target):
        with h5py.File(target, "r") as file:
            is_one = set(file) <= {"mol", "scf", "displacements"}
    if not is_one:
        raise InputError(f"{path} exists and is not a checkpoint of an SCF; choose another name")


def adopt(path: PathLike, molecule: Molecule, settings: str, choice: str) -> bool:
    """Whether the file has orbitals to start from. Those of other settings count as unfinished.

    Those of another `choice` of the state, or of a distant geometry, could lead to another state, and are dropped.
    """
    check_is_one(path)
    texts = f"{_description(molecule)}{settings}", choice
    job, choice = (hashlib.sha256(text.encode()).hexdigest() for text in texts)
    with hdf5.writing(path, image_of(path)) as file:
        if found := "scf" in file:
            kept = json.loads(file["scf"].attrs.get(_ATTRIBUTE, "{}"))
            if kept.get("symbols") != list(molecule.symbols):
                raise InputError(
                    f"{path} is the checkpoint of another molecule or program; choose another name"
                )
            is_near = np.linalg.norm(kept["coords"] - molecule.coords, axis=1).max() < _NEAR
            if not (found := is_near and file.attrs.get("choice", choice) == choice):
                del file["scf"]
            elif file.attrs.get("job") != job:
                file["scf"].attrs[_FINISHED] = False
        file.attrs.update(job=job, choice=choice)
    return bool(found)


def _assumed(path: PathLike, nuclei: dict[str, Any], molecule: Molecule, orbitals: np.ndarray) -> Molecule:
    """A file without a basis can only be read in the present one, which orthonormal orbitals confirm."""
    if nuclei["_bas"]:
        raise InputError(f"the orbitals in {path} are over Gaussians, and cannot start a Slater calculation")
    if len(nuclei["_atom"]) == len(molecule.symbols) and orbitals.shape[-2] == len(molecule.basis):
        described = _description(molecule)
        described["coords"] = [place for _, place in nuclei["_atom"]]
        old = _molecule(**described)
        metric = orbitals.swapaxes(-1, -2) @ overlap(old.basis) @ orbitals
        if np.abs(metric - np.eye(orbitals.shape[-1])).max() < _ORTHONORMAL:
            return old
    raise InputError(
        f"{path} does not state its basis, and its orbitals do not fit this one; start from it in its own basis, "
        "and pass that calculation as init_guess"
    )


def read(path: PathLike, molecule: Molecule) -> tuple[Molecule, np.ndarray, np.ndarray]:
    """The file's molecule, orbitals and occupations. OSError or KeyError if it has none, as in PySCF."""
    if not path:
        raise FileNotFoundError("no checkpoint file is named")
    if os.path.isfile(path) and not hdf5.is_whole(path):
        raise OSError(f"the checkpoint {path} is empty, cut off or damaged")
    with h5py.File(os.fspath(path), "r") as file:
        group = file["scf"]
        orbitals = np.array(lib.chkfile.load(path, "scf/mo_coeff"))
        occupations = np.array(lib.chkfile.load(path, "scf/mo_occ"))
        if _ATTRIBUTE in group.attrs:
            return _molecule(**json.loads(group.attrs[_ATTRIBUTE])), orbitals, occupations
        return _assumed(path, json.loads(file["mol"][()]), molecule, orbitals), orbitals, occupations
