"""From three-index integrals to the factor of a density fit: B = L⁻¹ (P|ab), where (P|Q) = LLᵀ."""

import numpy as np
import scipy.linalg
from scipy.sparse import sparray

from slaterint.runtime import parallel

_LEAST_PIVOT = 1e-11  # of the Coulomb metric with a unit diagonal
_LEAST_LONG_RANGE = 1e-9  # of that metric with erf(ωr)/r, for normalised functions
_PANEL_ROWS = 96  # of the triangle at a time: fewer waste less on its zeros, and multiply more slowly
_BLOCK_PAIRS = 500  # enough columns for a product at full speed, and few enough for the cache


def inverse_factor(metric: np.ndarray, omega: float) -> tuple[np.ndarray, np.ndarray]:
    """The auxiliary functions that span the rest, and L⁻¹ over those, by Cholesky's method with pivoting."""
    if (
        omega > 0
    ):  # erf(ωr)/r hardly sees a tight function, and to scale that up would only magnify its errors
        scale, least = np.ones(len(metric)), _LEAST_LONG_RANGE
    else:
        scale, least = metric.diagonal() ** -0.5, _LEAST_PIVOT
    factor, order, rank, _ = scipy.linalg.lapack.dpstrf(
        scale[:, None] * metric * scale, tol=least, lower=True, overwrite_a=True
    )
    kept = order[:rank] - 1
    inverse = scipy.linalg.lapack.dtrtri(factor[:rank, :rank], lower=True, overwrite_c=True)[0]
    inverse *= scale[kept]
    return kept, np.tril(inverse)


class MetricSolver:
    """Solves with the Coulomb metric, over the functions that span the rest. Its factor overwrites the metric."""

    def __init__(self, metric: np.ndarray) -> None:
        metric, self._scale = metric if metric.flags.f_contiguous else metric.T, metric.diagonal() ** -0.5
        metric *= self._scale
        metric *= self._scale[:, None]
        self._factor, order, self._rank, _ = scipy.linalg.lapack.dpstrf(
            metric, tol=_LEAST_PIVOT, lower=True, overwrite_a=True
        )
        self._order, spare = order - 1, np.arange(self._rank, len(order))
        self._factor[spare] = 0.0
        self._factor[spare, spare] = 1.0

    def solve(self, projections: np.ndarray) -> np.ndarray:
        ordered, found = (projections * self._scale)[self._order], np.empty(len(projections))
        ordered[self._rank :] = 0.0
        for transposed in (0, 1):
            ordered = scipy.linalg.blas.dtrsv(self._factor, ordered, lower=True, trans=transposed)
        found[self._order] = ordered
        return found * self._scale


def orthonormalised(
    tensor: np.ndarray, contraction: sparray | None, kept: np.ndarray, triangle: np.ndarray
) -> np.ndarray:
    """B, which overwrites the single Gaussians' (P|ab). `kept` and `triangle` are the `inverse_factor`."""

    def transform(span: slice) -> None:
        block = (tensor[:, span] if contraction is None else contraction @ tensor[:, span])[kept]
        present = block.any(axis=0)  # the pairs of distant functions are zero, and stay so
        columns = span if present.all() else span.start + np.flatnonzero(present)
        block = block if columns is span else block.compress(present, axis=1)
        # NumPy has no product with a triangle, but unlike SciPy it lets other threads run.
        for rows in parallel.spans(len(kept), _PANEL_ROWS):
            tensor[rows, columns] = triangle[rows, : rows.stop] @ block[: rows.stop]

    spans = parallel.spans(tensor.shape[1], _BLOCK_PAIRS)
    parallel.run("fit", transform, lambda span: (span,), spans, lambda *_: None)
    return tensor[: len(kept)]
