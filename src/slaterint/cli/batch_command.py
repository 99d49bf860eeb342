"""`slaterint batch`: one calculation for each of many structures, as the rows of a CSV file."""

import argparse
import contextlib
import copy
import hashlib
import io
import os
import time
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from slaterint.basis import default
from slaterint.cli import calculation, calculation_options, options
from slaterint.errors import AccuracyError, InputError
from slaterint.integrals import first_use
from slaterint.readers.geometry.many import Structure, structures
from slaterint.runtime import checks, compiling, parallel, pool, progress
from slaterint.writers import batch_table, xyz
from slaterint.writers.batch_table import Row, as_text

# These options change no result.
_OF_THE_RUN = ("run", "executor", "geometry", "output", "jobs", "retry", "scheduler", "max_cycles")


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "batch",
        help="run one method on many structures (needs PySCF)",
        description="Write one row for each structure. One that fails gets its cause there, and stops no other; the "
        "exit status is then 1. The same command goes on with a batch that was stopped.",
        epilog="example: slaterint batch examples/*.xyz --basis cSTO-DZ --method pbe --density-fit -o out.csv",
    )
    own = parser.add_argument_group("batch")
    own.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="the CSV file, with energies in hartree"
    )
    own.add_argument(
        "-j", "--jobs", type=int, metavar="N", help="structures at a time (default: one for each core)"
    )
    own.add_argument("--retry", action="store_true", help="compute again those that failed in an earlier run")
    calculation_options.add_options(parser, "hf, a functional such as b3lyp, mp2, ccsd or ccsd(t)", many=True)
    parser.set_defaults(run=run)


def _digest(*parts: object) -> str:
    """With a letter first, so that a spreadsheet takes it for text."""
    return "x" + hashlib.sha256(repr(parts).encode()).hexdigest()[: batch_table.KEY_LENGTH - 1]


def _settings(args: argparse.Namespace) -> str:
    chosen = sorted((name, value) for name, value in vars(args).items() if name not in _OF_THE_RUN)
    files = [file for own in map(Path, options.input_files(args)) for file in (own, *sorted(own.glob("*")))]
    return _digest(
        [own for own in chosen if own[1] is not None and own[1] is not False],
        [own.read_bytes() for own in files if own.is_file()],
    )


def _results(args: argparse.Namespace, structure: Structure, row: Row) -> None:
    from slaterint.pyscf.jobs import methods, report

    args.geometry, args.structure = structure.path, structure.read(args.unit)
    mf = calculation.prepare(args)
    molecule = mf.mol.molecule
    row |= {"formula": molecule.formula, "charge": str(molecule.charge), "spin": str(molecule.spin)}
    row |= {"basis": as_text(", ".join(args.basis)), "functions": str(len(molecule.basis))}
    calculation.check_converged(mf.run())
    frozen = methods.core_orbitals(mf) if args.frozen_core else 0
    record = report.results(mf, methods.correlation_energies(mf, args.method, frozen))
    levels, filled = np.ravel(record["orbital_energies"]), np.ravel(record["occupations"]) > 0
    row |= {"energy": f"{record['energy']:.10f}", "scf_energy": f"{record['energies']['scf']:.10f}"}
    row["dipole_debye"] = f"{np.linalg.norm(record['dipole_debye']):.5f}"
    for name, own, edge in (("homo", levels[filled], max), ("lumo", levels[~filled], min)):
        row[name] = f"{edge(own):.6f}" if len(own) else ""


def _compute(task: tuple[argparse.Namespace, Structure, Row]) -> Row:
    row, start = dict(task[2]), time.perf_counter()
    with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stderr(io.StringIO()):
        warnings.simplefilter("always", UserWarning)
        try:
            _results(copy.deepcopy(task[0]), task[1], row)
        except (InputError, AccuracyError, NotImplementedError) as error:
            row["error"] = as_text(str(error))
        except Exception as error:  # not even a fault of ours may stop the others
            row["error"] = as_text(f"{type(error).__name__}: {error}")
    doubts = dict.fromkeys(str(own.message) for own in caught if issubclass(own.category, UserWarning))
    return row | {"seconds": f"{time.perf_counter() - start:.2f}", "warnings": as_text(" | ".join(doubts))}


def _first_columns(structure: Structure, settings: str, place: str, seen: Counter[str]) -> Row:
    """`place` is its file as the output's folder sees it. The key holds if the structure moves within that."""
    stem = Path(structure.path).stem + f"-{structure.number}" * bool(structure.number)
    seen[content := _digest(place, structure.content.strip())] += 1
    return {
        "name": as_text(xyz.name_in(structure.title) or stem),
        "file": as_text(place),
        "structure": str(structure.number or 1),
        "settings": settings,
        "key": _digest(content, seen[content]),
    }


def _check_files(args: argparse.Namespace) -> None:
    options.check_basis(args)
    if not any(map(os.path.isfile, args.geometry)):
        raise InputError(f"there is no file {args.geometry[0]}")
    for path in args.geometry:
        options.check_outputs(argparse.Namespace(**{**vars(args), "geometry": path}), args.output)


def run(args: argparse.Namespace) -> int:
    job = calculation.job_of(args, None).checked()  # what would fail for every structure
    _check_files(args)
    cores, settings, earlier = parallel.thread_count(), _settings(args), batch_table.read(args.output)
    jobs = cores if args.jobs is None else checks.integer("--jobs", args.jobs, 1, 10_000)
    earlier = [row for row in earlier if row["settings"] == settings or not row["error"]]
    if any(row["settings"] != settings for row in earlier):
        raise InputError(f"{args.output} holds results with other options; choose another name, or remove it")
    folder = os.path.dirname(os.path.realpath(args.output))
    plain = argparse.Namespace(**{**vars(args), "executor": None})
    paths = {os.path.relpath(os.path.realpath(path), folder): path for path in args.geometry}
    seen = Counter[str]()
    tasks = [
        (plain, own, _first_columns(own, settings, place, seen))
        for place, path in paths.items()
        for own in structures(path)
    ]
    # A file that has gone keeps its results.
    named = {as_text(place) for place in paths}
    present = {as_text(place) for place, path in paths.items() if os.path.isfile(path)}
    others = [row for row in earlier if row["file"] not in (named if row["error"] else present)]
    known = {row["key"]: row for row in earlier if not (args.retry and row["error"])}
    done = {row["key"]: known[row["key"]] | row for *_, row in tasks if row["key"] in known}
    left = [task for task in tasks if task[2]["key"] not in done]
    print(f"{options.counted(len(tasks), 'structure')}, {len(done)} of them done already", flush=True)
    if args.basis is None:
        fitted = ", with density fitting" * (not args.exact and not args.cholesky)
        print(f"Each takes the default basis, {default.PLAIN} or its form for the job{fitted}")
    batch_table.write(args.output, [*others, *done.values()])
    workers = max(min(jobs, len(left)), 1)
    if left and not args.executor:
        compiling.ahead(first_use.INTEGRALS + (first_use.BOTH_GRIDS,) * job.is_dft)
    finished = pool.as_finished(_compute, left, workers, max(cores // workers, 1), args.executor)
    with contextlib.closing(finished):  # type: ignore[type-var]
        for (*_, row), found in progress.track(finished, "structures", len(left)):
            if isinstance(found, BaseException):
                found = row | {
                    "error": as_text(f"its process ended, perhaps for lack of memory: {found!r:.200}")
                }
            batch_table.append(args.output, found)
            done[row["key"]] = found
    rows = [done[row["key"]] for *_, row in tasks]
    batch_table.write(args.output, [*others, *rows])
    failed, doubtful = (sum(bool(row.get(name)) for row in rows) for name in ("error", "warnings"))
    print(f"Wrote {args.output}: {len(rows) - failed} done, {failed} failed, {doubtful} with warnings")
    if first := next((row for row in rows if row.get("error")), None):
        raise InputError(
            f"{options.counted(failed, 'structure')} failed, first {first['name']!r:.40}: {first['error']}"
        )
    return 0
