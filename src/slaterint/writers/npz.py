"""The .npz file of `slaterint integrals`. It holds plain arrays only, so numpy.load opens it without pickle."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from slaterint.readers.text import PathLike
from slaterint.writers.output import replacing

FORMAT_VERSION = 1


def write_npz(path: PathLike, arrays: Mapping[str, Any]) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, format_version=FORMAT_VERSION, **arrays)
