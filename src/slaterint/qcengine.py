"""Importing this registers the program "slaterint" with QCEngine, for energies, gradients, Hessians and properties."""

# ruff: noqa: E402
from slaterint.runtime.extras import require

require("qcengine", "qcengine", "QCSchema")

import contextlib
import io
import json
import warnings
from typing import Any, ClassVar

import qcengine
from qcelemental.models.v2 import AtomicInput, AtomicResult
from qcengine import exceptions
from qcengine.config import TaskConfig
from qcengine.programs.model import ProgramHarness

from slaterint import __version__
from slaterint.errors import AccuracyError, InputError
from slaterint.runtime.extras import MissingExtra

__all__ = ["SlaterintHarness"]


class SlaterintHarness(ProgramHarness):
    """It runs in the caller's process. The keywords are the options of `slaterint scf`, with underscores."""

    _defaults: ClassVar[dict[str, Any]] = {
        "name": "slaterint",
        "scratch": False,
        "thread_safe": False,
        "thread_parallel": True,
        "node_parallel": False,
        "managed_memory": False,
    }

    @staticmethod
    def found(raise_error: bool = False) -> bool:
        try:
            require("pyscf", "pyscf", "an SCF calculation")
        except MissingExtra:
            if raise_error:
                raise
            return False
        return True

    def get_version(self) -> str:
        return __version__

    def compute(self, input_data: AtomicInput, config: TaskConfig) -> AtomicResult:
        self.found(raise_error=True)
        from slaterint.pyscf.jobs.schema import compute

        specification = input_data.specification
        try:
            with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stdout(io.StringIO()):
                warnings.simplefilter("always", UserWarning)
                found = compute(
                    input_data.molecule,
                    specification.driver.value,
                    specification.model.method,
                    specification.model.basis,
                    specification.keywords,
                )
        except (InputError, NotImplementedError, MissingExtra) as error:
            raise exceptions.InputError(str(error)) from error
        except AccuracyError as error:
            raise exceptions.ConvergenceError(str(error)) from error
        except MemoryError as error:
            raise exceptions.ResourceError(f"out of memory. {error}") from error
        doubts = list(
            dict.fromkeys(str(own.message) for own in caught if issubclass(own.category, UserWarning))
        )
        for text in doubts:
            warnings.warn(text, stacklevel=2)
        return AtomicResult(
            input_data=input_data,
            molecule=input_data.molecule,
            success=True,
            provenance={"creator": "slaterint", "version": __version__, "routine": __name__},
            return_result=found["result"],
            properties=found["properties"],
            stdout="".join(f"warning: {text}\n" for text in doubts),
            extras={"slaterint": found["report"] | {"warnings": doubts}},
        )


def as_json(job: dict[str, Any]) -> dict[str, Any]:
    """The result of an AtomicInput of either version, or its FailedOperation."""
    found = qcengine.compute(job, "slaterint", raise_error=False, return_dict=False)
    return json.loads(found.serialize("json"))


if "slaterint" not in qcengine.list_all_programs():
    qcengine.register_program(SlaterintHarness())
