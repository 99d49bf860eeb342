"""The test that a stationary geometry is a transition state."""

import numpy as np
from pyscf.lib import StreamObject

from slaterint.errors import AccuracyError
from slaterint.pyscf.geometry.harmonic import vibrations
from slaterint.thermo.ideal_gas import Vibrations

_NOISE = 20.0  # 1/cm: a free rotor's mode may be that far off, on a DFT grid


def saddle_modes(method: StreamObject) -> tuple[Vibrations, AccuracyError | None]:
    """Its vibrations, and what is wrong with them, if anything."""
    found = vibrations(method)
    imaginary = -found.wavenumbers[found.wavenumbers < -_NOISE]
    if len(imaginary) == 1:
        return found, None
    listed = ", ".join(f"{own:.0f}i" for own in np.sort(imaginary)[::-1])
    cause = (
        f"it has {len(imaginary)} imaginary modes ({listed} /cm); move it along the one that is not the reaction's"
        if len(imaginary)
        else "it has no imaginary mode; start nearer the top, as from the highest point of a scan"
    )
    return found, AccuracyError(f"this geometry is no transition state: {cause}")
