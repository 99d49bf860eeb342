"""The nearest minimum or transition state of the energy, by geomeTRIC's steps in internal coordinates."""

import logging
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from pyscf import lib
from pyscf.lib import StreamObject

from slaterint.basis.atoms import BOHR
from slaterint.errors import AccuracyError, InputError
from slaterint.molecule import Molecule
from slaterint.pyscf.geometry.constraints import Constraints, check_met, checked, for_geometric, unconstrained
from slaterint.pyscf.geometry.harmonic import cartesian_hessian
from slaterint.pyscf.geometry.pes import Surface, largest
from slaterint.pyscf.geometry.saddle import saddle_modes
from slaterint.pyscf.guess import states
from slaterint.pyscf.mole.features import has_own_occupations
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import surrounding_charges
from slaterint.readers.text import PathLike
from slaterint.runtime import checks
from slaterint.runtime.extras import require
from slaterint.writers import xyz
from slaterint.writers.output import check_writable

# geomeTRIC's name for the criteria, and the SCF's orbital gradient: about a thirtieth of the force that they allow.
CRITERIA = {"loose": ("GAU_LOOSE", 3e-5), "normal": ("GAU", 1e-5), "tight": ("GAU_TIGHT", 3e-7)}
_SADDLE_TRUST = {"trust": 0.05, "tmax": 0.1}  # ångström: geomeTRIC's own are for a close guess
_FALLEN = 0.5  # bohr from a charge: a third of the shortest bond
_LOWER_STATE = 1e-5  # hartree: well above what rotating an open shell on a DFT grid gains


class Step(NamedTuple):
    """One geometry, counted from 0, with its energy and the largest force on a nucleus in atomic units."""

    number: int
    molecule: Molecule
    energy: float
    largest_force: float


class NotConverged(AccuracyError):
    """`last` is the method at the last geometry for which it converged, or None."""

    last: StreamObject | None = None


@contextmanager
def _silenced(logger: logging.Logger) -> Iterator[None]:
    """geomeTRIC sets its own level, so its tables would reach any handler that the program has."""

    def nothing(_: logging.LogRecord) -> bool:
        return False

    logger.addFilter(nothing)
    try:
        yield
    finally:
        logger.removeFilter(nothing)


def _descend(
    geometric: Any,
    surface: Surface,
    visit: Callable[[np.ndarray], tuple[float, np.ndarray]],
    criteria: str,
    steps: int,
    held: dict[tuple[int, ...], float | None],
    is_saddle: bool,
) -> bool:
    """geomeTRIC's own driver would replace the handlers of the root logger, so this calls the layer below it."""
    start = surface.start.coords[surface.nuclei]
    # Rigid motions are noise for a free molecule, which geomeTRIC then removes. Among fixed charges they are real.
    is_free = surface.is_free and all(len(atoms) > 1 for atoms in held)
    own = (
        {"transition": True, "frequency": False, **_SADDLE_TRUST}
        if is_saddle
        else {"enforce": 0.1 * bool(held)}
    )
    settings = geometric.params.OptParams(
        convergence_set=criteria, maxiter=steps, subfrctor=int(is_free), **own
    )
    if is_saddle:
        visit(start)
        settings.hess_data = cartesian_hessian(surface.result())
    if len(start) < 2:
        if largest(visit(start)[1]) > settings.Convergence_gmax:
            raise InputError("geomeTRIC cannot move a single atom among fixed charges or ghosts")
        return True

    class Engine(geometric.engine.Engine):
        def calc(self, coords: np.ndarray, *_: Any, **__: Any) -> dict[str, float | np.ndarray]:
            energy, gradient = visit(coords)
            return {"energy": energy, "gradient": gradient.ravel()}

    atoms = geometric.molecule.Molecule()
    # The radii only choose the coordinates and the first Hessian, so the last in the table serves for later elements.
    numbers = np.minimum(surface.start.charges[surface.nuclei], len(geometric.molecule.Radii))
    atoms.elem, atoms.xyzs = [geometric.molecule.Elements[int(z)] for z in numbers], [start * BOHR]
    atoms.build_topology()
    fixed, values = None, [None]
    if held:
        fixed, values = geometric.prepare.parse_constraints(atoms, for_geometric(held, surface.nuclei))
    internal = geometric.internal.DelocalizedInternalCoordinates(
        atoms, build=True, constraints=fixed, cvals=values[0]
    )
    # A step from a point with no force has no length, and geomeTRIC divides by it.
    with tempfile.TemporaryDirectory() as folder, np.errstate(divide="ignore", invalid="ignore"):
        try:
            geometric.optimize.Optimize(start.ravel(), atoms, internal, Engine(atoms), folder, settings)
        except geometric.errors.GeomOptNotConvergedError:
            return False
        except (geometric.errors.Error, np.linalg.LinAlgError) as error:
            raise AccuracyError(f"geomeTRIC failed: {error}") from error
        except ValueError as error:
            if "constrained optimization" not in str(error):
                raise
            raise AccuracyError(
                "no step meets the constraints; check that a geometry can have them all"
            ) from None
    return True


def _check_clear_of_charges(method: StreamObject) -> None:
    """Nothing repels a nucleus from a negative point charge, and the energy there has no floor."""
    molecule, (points, charges) = method.mol.molecule, surrounding_charges(getattr(method, "_scf", method))
    for atom in np.flatnonzero(molecule.charges):
        if (np.linalg.norm(points[charges < 0] - molecule.coords[atom], axis=1) < _FALLEN).any():
            raise AccuracyError(
                f"atom {atom + 1} ({molecule.symbols[atom]}) is falling into a point charge, as nothing holds it off"
            )


def _warn_of_lower_state(mf: MeanField) -> None:
    """The steps have followed one state, which may have become unstable on the way."""
    if not isinstance(mf, MeanField) or hasattr(mf, "_scf") or mf.configuration is not None:
        return
    if mf.follow_instability is None and states.is_delicate(mf) and not has_own_occupations(mf):
        gain = mf.e_tot - mf.copy().set(verbose=0, scf_summary={}).kernel()
        if gain > _LOWER_STATE:
            warnings.warn(
                f"at the last geometry another SCF state lies {gain:.1e} hartree lower; run the SCF again there, "
                "and optimise from that",
                stacklevel=3,
            )


def optimize_geometry(
    method: StreamObject,
    *,
    convergence: str = "normal",
    max_steps: int = 100,
    trajectory: PathLike | None = None,
    callback: Callable[[Step], object] | None = None,
    constraints: Constraints | None = None,
    transition_state: bool = False,
) -> StreamObject:
    """A new, converged object like `method`, at the nearest stationary geometry: its `.mol.molecule`.

    method: an SCF object, or its MP2, CCSD or CASSCF. It is left as it is. Point charges and ghosts stay in place.
    convergence: "loose", "normal" or "tight", for a largest force of 2.5e-3, 4.5e-4 or 1.5e-5 hartree/bohr.
    trajectory: an XYZ file, which is whole after each step.
    callback: gets each step's `number`, `molecule`, `energy` and `largest_force`.
    constraints: {atoms: value} for one atom's place, a distance in bohr, or an angle or a dihedral angle in degrees.
        With the value None it stays as it is.
    transition_state: climb along the lowest mode, and check at the end that exactly one is imaginary.

    If it does not converge it raises AccuracyError, whose attribute `last` is the object at the last geometry.
    """
    best = stationary_point(
        method, convergence, max_steps, trajectory, callback, constraints, transition_state
    )
    if transition_state and (fault := saddle_modes(best)[1]):
        failure = NotConverged(str(fault))
        failure.last = best
        raise failure
    return best


def stationary_point(
    method: StreamObject,
    convergence: str,
    max_steps: int,
    trajectory: PathLike | None,
    callback: Callable[[Step], object] | None,
    constraints: Constraints | None,
    is_saddle: bool,
) -> StreamObject:
    criteria, residual = CRITERIA[checks.choice("convergence", convergence, tuple(CRITERIA))]
    max_steps = checks.integer("max_steps", max_steps, 1, 100_000)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r:.60}")
    if trajectory is not None:
        check_writable(trajectory)
    geometric = require("geometric", "geometry", "optimising a geometry")
    surface, steps, frames = Surface(method, residual), list[Step](), list[str]()
    reached, held = None, checked(surface.start, constraints)
    if is_saddle and (held or len(surface.nuclei) < 2):
        raise InputError("a search for a transition state needs two atoms or more, and takes no constraints")

    def visit(coords: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal reached
        energy, gradient = surface(coords)
        if not steps or steps[-1].molecule is not surface.molecule:
            step = Step(
                len(steps),
                surface.molecule,
                energy,
                largest(unconstrained(gradient, coords, held, surface.nuclei)),
            )
            steps.append(step)
            reached = _without_integrals(surface.result())
            if trajectory is not None:
                frames.append(xyz.frame(step.molecule, step=step.number, energy_hartree=f"{energy:.10f}"))
                xyz.write_frames(trajectory, frames)
            lib.logger.note(
                method, "step %d: energy %.10f, largest force %.2e", step.number, energy, step.largest_force
            )
            if callback is not None:
                callback(step)
            _check_clear_of_charges(reached)
        return energy, gradient

    try:
        with _silenced(geometric.nifty.logger):
            converged = _descend(geometric, surface, visit, criteria, max_steps, held, is_saddle)
    except AccuracyError as error:
        failure = NotConverged(f"the optimisation stopped at step {len(steps)}: {error}")
    else:
        if converged:
            best, nuclei = surface.result(), surface.nuclei
            check_met(held, surface.start.coords[nuclei], surface.molecule.coords[nuclei], nuclei)
            if len(steps) > 1:
                _warn_of_lower_state(best)
            return best
        failure = NotConverged(
            f"the geometry did not converge in {max_steps} step{'s' * (max_steps > 1)} (the largest force is still "
            f"{steps[-1].largest_force:.1e} hartree/bohr); go on from the last geometry, or allow more steps"
            + ", and check that a geometry can meet all the constraints"
            * (len(held) > 1)
        )
    failure.last = reached
    raise failure


def _without_integrals(method: StreamObject) -> StreamObject:
    """So that keeping the last step does not double the memory, and the next step does not move its parts."""
    for part in (method, getattr(method, "_scf", method)):
        if isinstance(part, MeanField):
            part._eri = None
        if (fit := getattr(part, "__dict__", {}).get("with_df")) is not None:
            part.__dict__["with_df"] = fit.copy().reset()
    return method
