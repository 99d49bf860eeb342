"""One job of QCSchema: its molecule, driver, model and keywords as a `Job`, and our results under its names."""

import dataclasses
from typing import Any

import numpy as np

from slaterint.basis import default
from slaterint.errors import AccuracyError, InputError
from slaterint.molecule import Molecule
from slaterint.pyscf.geometry.harmonic import cartesian_hessian
from slaterint.pyscf.geometry.pes import relaxed_dipole, tighten
from slaterint.pyscf.jobs import methods, report
from slaterint.pyscf.jobs.calculation import with_forces
from slaterint.pyscf.jobs.job import Job
from slaterint.pyscf.jobs.report import Record

_FIELDS = {own.name: own for own in dataclasses.fields(Job) if own.name != "method"}
_OF_MOLECULE = ("nucleus", "harmonics")
_KINDS: dict[str, Any] = {
    **dict.fromkeys(("solvent_model", "configuration"), str),
    "solvent": str | int | float,
    "dispersion": str | bool,
    "follow_instability": bool,
}
_NAMES = {"mp2": "mp2", "ccsd": "ccsd", "ccsd(t)": "ccsd_prt_pr"}
_RESIDUAL, _SCF_RESIDUAL = 1e-7, 1e-5


def _whole(name: str, value: float) -> int:
    if value % 1:
        raise InputError(f"the {name} must be a whole number, not {value}")
    return int(value)


def _molecule(given: Any, basis: Any, keywords: dict[str, Any], method: str) -> Molecule:
    symbols = [str(symbol) for symbol in given.symbols]
    if not basis:
        basis = default.default_basis(
            symbols, method, keywords.get("x2c", False), keywords.get("spin_orbit", False)
        )
    elif not isinstance(basis, str):
        raise InputError("the basis must be a name or a file; QCSchema's own sets of functions are Gaussian")
    labels = [symbol if real else f"ghost-{symbol}" for symbol, real in zip(symbols, given.real, strict=True)]
    return Molecule(
        list(zip(labels, np.reshape(given.geometry, (-1, 3)).tolist(), strict=True)),
        basis,
        "bohr",
        _whole("charge", given.molecular_charge),
        multiplicity=_whole("multiplicity", given.molecular_multiplicity),
        title=given.name or "",
        **{name: keywords[name] for name in _OF_MOLECULE if name in keywords},
    )


def _job(method: str, keywords: dict[str, Any], is_fitted: bool) -> Job:
    options = {name: value for name, value in keywords.items() if name not in _OF_MOLECULE}
    for name, value in options.items():
        if name not in _FIELDS:
            raise InputError(
                f"unknown keyword {name!r:.40}; there are {', '.join((*_FIELDS, *_OF_MOLECULE))}"
            )
        if isinstance(_FIELDS[name].default, bool) and not isinstance(value, bool):
            raise InputError(f"the keyword {name} must be true or false, not {value!r:.40}")
        if value is not None and (
            not isinstance(value, _KINDS.get(name, object)) or (name == "solvent" and isinstance(value, bool))
        ):
            raise InputError(f"the keyword {name} cannot be {value!r:.40}")
    if options.get("solvent_model") and options.get("solvent") is None:
        raise InputError("the keyword solvent_model has no effect without solvent")
    options = {name: value.lower() if isinstance(value, str) else value for name, value in options.items()}
    options.setdefault("density_fit", is_fitted and not options.get("cholesky"))
    return Job(method=method, **options)


def compute(given: Any, driver: str, method: str, basis: Any, keywords: dict[str, Any]) -> Record:
    """`given` is QCElemental's molecule. The result has the driver's "result", "properties", and our "report"."""
    method, keywords = (
        {"scf": "hf"}.get(method.lower(), method.lower()),
        {k.lower(): v for k, v in keywords.items()},
    )
    has_forces, molecule = driver in ("gradient", "hessian"), _molecule(given, basis, keywords, method)
    job = _job(method, keywords, not basis and default.is_fitted(method, has_forces))
    mf = job.mean_field(molecule)
    frozen = job.frozen_orbitals(mf)
    if has_forces:
        tighten(mf, _SCF_RESIDUAL)
    solver = with_forces(mf, method, frozen) if has_forces else mf
    if not (mf if mf.mo_coeff is not None else mf.run()).converged:
        raise AccuracyError(
            f"the SCF did not converge in {mf.cycles} cycles; check the geometry, charge and spin"
        )
    if solver is not mf:
        tighten(solver, _RESIDUAL)
        if not getattr(solver.run(), "converged", True) and method == "ccsd":
            raise AccuracyError("CCSD did not converge")
    correlation = (
        {method: float(solver.e_corr)}
        if solver is not mf
        else methods.correlation_energies(mf, method, frozen)
    )
    record = report.setting(mf, method, frozen) | report.results(mf, correlation)
    properties = {
        "calcinfo_natom": len(molecule.coords),
        "calcinfo_nbasis": len(molecule.basis),
        "calcinfo_nalpha": mf.mol.nelec[0],
        "calcinfo_nbeta": mf.mol.nelec[1],
        "nuclear_repulsion_energy": record["nuclear_repulsion"],
        "return_energy": record["energy"],
        "scf_total_energy": record["energies"]["scf"],
        "scf_iterations": record["cycles"],
        "scf_dipole_moment": np.asarray(relaxed_dipole(mf)).tolist(),
    }
    for name in correlation.keys() & _NAMES:
        properties[f"{_NAMES[name]}_correlation_energy"] = correlation[name]
        properties[f"{_NAMES[name]}_total_energy"] = record["energies"][name]
    if has_forces:
        properties["return_gradient"] = solver.nuc_grad_method().kernel()
    if driver == "hessian":
        properties["return_hessian"] = cartesian_hessian(solver, ghosts_move=True)
    return {
        "result": properties.get(f"return_{driver}", dict(properties)),
        "properties": properties,
        "report": record,
    }
