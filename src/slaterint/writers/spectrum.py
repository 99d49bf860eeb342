"""Pictures of infrared and of electronic spectra."""

from typing import Any

import numpy as np

from slaterint.writers.output import one_line

_WIDTH = 20.0  # 1/cm, at half height: about that of a band in a liquid
_BAND = 0.4  # eV, likewise
_LABELLED = 0.03  # of the highest peak
_CROWDED = 0.022  # of the axis: the height of a label's letters


def draw_spectrum(figure: Any, title: str, wavenumbers: np.ndarray, intensities: np.ndarray | None) -> None:
    """Lines, under a curve whose peaks are as high as a lone line. Without intensities, all are equally high."""
    axes, real = figure.subplots(), wavenumbers > 0
    heights = np.ones(len(wavenumbers)) if intensities is None else intensities
    low, high = min(0.0, wavenumbers.min(initial=100) - 100), max(4000.0, wavenumbers.max(initial=0) + 200)
    grid = np.union1d(np.arange(low, high), wavenumbers)
    curve = (heights / (1 + (2 * (grid[:, None] - wavenumbers) / _WIDTH) ** 2))[:, real].sum(axis=1)
    peaks = heights if intensities is None else np.maximum(np.interp(wavenumbers, grid, curve), heights)
    top = max(peaks.max(initial=0), 1.0)
    if intensities is not None:
        axes.fill_between(grid, curve, color="C0", alpha=0.2, linewidth=0)
        axes.plot(grid, curve, color="C0", linewidth=1)
    colors = np.where(real, "black", "C3")
    axes.vlines(wavenumbers, 0, heights, colors=colors, linewidth=0.8)
    axes.scatter(wavenumbers, 0 * wavenumbers, s=18, c=colors, marker="^", clip_on=False, zorder=3)
    labelled: list[float] = []
    for mode in np.argsort(-peaks):
        place = wavenumbers[mode]
        clear = all(abs(place - other) > _CROWDED * (high - low) for other in labelled)
        if clear and (peaks[mode] > _LABELLED * top or top == 1 or place < 0):
            labelled.append(place)
            text = f"{abs(place):.0f}{'i' * int(place < 0)}"
            axes.text(
                place, peaks[mode] + 0.02 * top, text, rotation=90, ha="center", va="bottom", size="small"
            )
    axes.set(xlim=(high, low), ylim=(0, 1.18 * top), xlabel="Harmonic wave number, cm⁻¹")
    if intensities is None:
        axes.set(yticks=[], ylabel="No intensities")
    else:
        axes.set(ylabel="Intensity, km/mol")
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(one_line(title)[:90], parse_math=False, fontsize="medium")


def draw_absorption(figure: Any, title: str, energies: np.ndarray, strengths: np.ndarray) -> None:
    """Lines at energies in eV, under Gaussians whose peaks are as high as a lone line. Dark states have only a mark."""
    axes, grid = figure.subplots(), np.linspace(energies.min() - 3 * _BAND, energies.max() + 3 * _BAND, 2000)
    curve = 0.5 ** ((2 * (grid[:, None] - energies) / _BAND) ** 2) @ strengths
    axes.fill_between(grid, curve, color="C0", alpha=0.2, linewidth=0)
    axes.plot(grid, curve, color="C0", linewidth=1)
    axes.vlines(energies, 0, strengths, colors="black", linewidth=0.8)
    axes.scatter(energies, 0 * energies, s=18, c="black", marker="^", clip_on=False, zorder=3)
    axes.set(
        xlim=grid[[0, -1]],
        ylim=(0, 1.1 * max(curve.max(), 0.01)),
        xlabel="Energy, eV",
        ylabel="Oscillator strength",
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(one_line(title)[:90], parse_math=False, fontsize="medium")
