"""How large the product of two shells is, before any integral: the overlap of the sizes of their radial parts."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from slaterint.basis.radial_factors import radial_factor, shape_of
from slaterint.basis.real_form import Radial

_STEP = 0.08  # in ln r
_RADII = np.exp(np.arange(-14, 7, _STEP))
_DISTANCES = np.geomspace(0.1, 1000, 90)
_TINY = 1e-300


def _overlaps(values: np.ndarray) -> np.ndarray:
    """[f, g, distance] of f(r)/√4π and g(r)/√4π: ∫ r f(r) [H(|r - R|) - H(r + R)] dr / 2R, with H(x) = ∫ₓ s g(s) ds."""
    moments = values * _RADII**2 * _STEP
    tails = np.log(np.cumsum(moments[:, ::-1], axis=1)[:, ::-1] - moments / 2 + _TINY)
    found = np.empty((len(values), len(values), len(_DISTANCES)))
    for g, tail in enumerate(tails):
        near, far = (
            np.exp(np.interp(np.abs(_RADII[:, None] + sign * _DISTANCES), _RADII, tail)) for sign in (-1, 1)
        )
        found[:, g] = moments @ (near - far) / (2 * _DISTANCES)
    extent = values**2 @ _RADII**4  # the radii resolve the integrand about the tighter of the two
    return np.where((extent[:, None] <= extent)[..., None], found, found.swapaxes(0, 1))


def pair_sizes(shells: Sequence[Radial]) -> np.ndarray:
    """[shell, shell]: about ∫|ab|, and 1 on one centre."""
    numbers: dict[tuple, int] = {}
    kinds = np.array([numbers.setdefault(shape_of(shell), len(numbers)) for shell in shells])
    distinct = [shells[k] for k in np.unique(kinds, return_index=True)[1]]
    values = np.abs([radial_factor(shell, _RADII) * _RADII**shell.l for shell in distinct])
    peaks = np.sqrt([2 * shell.l + 1 for shell in distinct])  # of the harmonics, which meet along the bond
    table = np.log(np.maximum(_overlaps(values) * np.outer(peaks, peaks)[..., None], _TINY))
    centers = np.array([shell.center for shell in shells])
    distances = cdist(centers, centers)
    place = np.interp(distances, _DISTANCES, np.arange(len(_DISTANCES)))
    low = np.minimum(place.astype(int), len(_DISTANCES) - 2)
    before, after = (table[kinds[:, None], kinds, low + step] for step in (0, 1))
    sizes = np.where(distances < _DISTANCES[0], 1.0, np.exp(before + (place - low) * (after - before)))
    return np.minimum(np.maximum(sizes, sizes.T), 1.0)
