"""Packages that only some features need."""

import importlib
from types import ModuleType


class MissingExtra(ImportError):
    """An optional package is not installed. The message has the command that installs it."""


def require(module: str, extra: str, purpose: str = "this") -> ModuleType:
    """Import `module`, which the project's `extra` installs."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        raise MissingExtra(
            f"{purpose} needs {package}, which is not installed: run `pip install {package}`, "
            f'or `pip install ".[{extra}]"` in a clone of slaterint',
            name=package,
        ) from None
