"""The paper's two tables and its figure, recomputed, and every method's error and time on them."""

import csv
import time
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import numpy as np

from slaterint.errors import AccuracyError
from slaterint.paper.integral import bessel_integral

_ARGUMENTS = ("s", "nu", "n_gamma", "n_x", "lam", "zeta1", "zeta2", "r2", "v")
_TIMING_SECONDS = 0.002  # a batch this long hides the cost of the call from Python


class Row(NamedTuple):
    """The arguments of `bessel_integral`, and the paper's values by its closed form and by MATLAB."""

    arguments: tuple[float, ...]
    printed: float
    printed_matlab: float


class Score(NamedTuple):
    """One method on one table. The error and the time are over the rows on which it converged."""

    converged: int
    worst_error: float | None  # relative to the closed form; for the closed form, to the printed values
    seconds: float | None  # the mean for one value
    ratio: float | None  # of its time to the closed form's, on the same rows


def table(number: int) -> list[Row]:
    """Table 1 or 2 of Slevinsky and Safouhi, J. Math. Chem. 60, 1337 (2022)."""
    text = resources.files("slaterint.paper").joinpath("paper_tables.csv").read_text(encoding="utf-8")
    return [
        Row(
            tuple(float(row[name]) for name in _ARGUMENTS),
            float(row["printed"]),
            float(row["printed_matlab"]),
        )
        for row in csv.DictReader(text.splitlines())
        if int(row["table"]) == number
    ]


def recomputed(row: Row) -> tuple[float, float]:
    """Our closed form, and its relative difference from the printed one."""
    value = bessel_integral(*row.arguments)
    return value, abs(value / row.printed - 1)


def seconds_each(row: Row, method: str) -> float:
    """The time for one value of a row, as the best of three batches of copies."""

    def batch(count: int) -> float:
        s, start = np.full(count, row.arguments[0]), time.perf_counter()
        bessel_integral(s, *row.arguments[1:], method=method)
        return time.perf_counter() - start

    count = 8
    while (best := min(batch(count) for _ in range(3))) < _TIMING_SECONDS:
        count *= 2
    return best / count


def scores(rows: Sequence[Row], methods: Sequence[str]) -> dict[str, Score]:
    """Each method's accuracy and speed on the rows."""
    closed = {row: (recomputed(row), seconds_each(row, "closed-form")) for row in rows}
    result = {}
    for method in methods:
        found = []
        for row, ((exact, difference), seconds) in closed.items():
            if method == "closed-form":
                found.append((difference, seconds, seconds))
                continue
            try:
                error = abs(bessel_integral(*row.arguments, method=method) / exact - 1)
            except AccuracyError:
                continue
            found.append((error, seconds_each(row, method), seconds))
        result[method] = Score(0, None, None, None)
        if found:
            errors, own, closed_form = zip(*found, strict=True)
            result[method] = Score(len(found), max(errors), sum(own) / len(own), sum(own) / sum(closed_form))
    return result


def integrand_curve(row: Row, end: float, count: int = 1500) -> tuple[np.ndarray, np.ndarray]:
    """x from 0 to `end`, and the integrand of the row's I(s) there."""
    from slaterint.paper.baselines.adaptive import integrand_at  # loaded only when asked for

    s, nu, n_gamma, n_x, lam, zeta1, zeta2, r2, v = row.arguments
    orders = int(nu), int(n_gamma), int(n_x), int(lam)
    gamma2, xs = (1 - s) * zeta1**2 + s * zeta2**2, np.linspace(0, end, count)
    return xs, np.array([integrand_at(x, *orders, gamma2, s * (1 - s), r2, v) for x in xs])
