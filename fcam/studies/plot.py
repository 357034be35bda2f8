"""A study's figure with matplotlib: the cells, the animals and the estimates."""

from typing import TYPE_CHECKING

import numpy as np

from fcam.drawing import BLUE, GREY, new_axes, plain, without_box
from fcam.report.phrases import p_value
from fcam.schemas.studies import Comparison, StudyReport

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_study(report: StudyReport, ax: "Axes | None") -> "Axes":
    figure = report.figure
    ax = ax or new_axes(size_of(report))
    for n, values in enumerate(figure.cells):
        spread = 0.4 * (np.arange(len(values)) * 0.618 % 1 - 0.5)
        label = "Cell" if n == 0 else None
        ax.scatter(n + spread, values, s=7, color=GREY, alpha=0.45, linewidths=0, label=label)
    for i, means in enumerate(figure.animals.values()):
        known = [(n, mean) for n, mean in enumerate(means) if mean is not None]
        label = report.comparisons[0].replicate.capitalize() if i == 0 else None
        ax.plot(*zip(*known, strict=True), "o-", color=BLUE, ms=5, lw=1, alpha=0.85, label=label)
    names = [plain(name) for name in figure.conditions]
    estimates = ["", *map(_estimate, report.comparisons)]
    ax.set_xticks(range(len(names)), [a + b for a, b in zip(names, estimates, strict=True)])
    ax.set_xlim(-0.5, len(names) - 0.5)
    ax.set_ylabel(figure.title)
    if report.comparisons[0].ratio is None:
        ax.axhline(0, color=GREY, lw=0.7, ls="--")
    else:
        ax.set_ylim(bottom=0)
    ax.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    return without_box(ax)


def _estimate(row: Comparison) -> str:
    size = f"{row.difference:+.2g} ({row.difference_lower:.2g} to {row.difference_upper:.2g})"
    if row.ratio is not None:
        size = f"\u00d7{row.ratio:.2f} ({row.ratio_lower:.2f} to {row.ratio_upper:.2f})"
    return f"\n{size}\n{p_value(row.p_adjusted)}"


def size_of(report: StudyReport) -> tuple[float, float]:
    """In inches."""
    return min(0.8 + 1.7 * len(report.figure.conditions), 40), 3.8
