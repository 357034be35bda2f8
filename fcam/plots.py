"""Figures for a notebook, with matplotlib. They draw the same answers as the pages."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fcam.drawing import BLUE, GREY, new_axes, plain, without_box
from fcam.errors import FcamError
from fcam.explaining import nearest
from fcam_engine.responses.answers import ResponsesRow, TuningRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RED = "#D55E00"
MOST_NAMED_ROWS = 25


class Plots:
    """Each draws into `ax`, or into a new figure, and returns the axes."""

    def __init__(self, results: Any) -> None:
        """`results` is an `Analysis` or a `Batch`, which import this module."""
        self._results = results

    def trace(
        self,
        neuron: str | None = None,
        *,
        span_s: tuple[float, float] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """A neuron's trace and fitted calcium, over the trials and its listed action potentials.

        Args:
            neuron: Its name. Default: the first that was fitted.
            span_s: Start and stop on the recording's clock. Default: all of it.
            ax: Where to draw.
        """
        results = self._results
        if neuron is None:
            neuron = next(row.name for row in results.summary().neurons if row.n_spikes is not None)
        fit, clock = results.neuron(neuron), results.reading.clock
        times = np.asarray(clock.times_of(np.arange(clock.n_frames)))
        start, stop = span_s or (times[0], times[-1])
        if not (shown := (times >= start) & (times <= stop)).any():
            raise ValueError(f"Give a span_s within {times[0]:g} to {times[-1]:g} s.")
        ax = ax or new_axes((7.1, 2.4))
        ax.plot(times[shown], fit.frames.trace[shown], color=GREY, lw=0.6, label="Trace")
        ax.plot(times[shown], fit.frames.calcium[shown], color=BLUE, lw=1, label="Fitted calcium")
        beneath = ax.get_xaxis_transform()
        spikes = [each.time_s for each in fit.action_potentials() if start <= each.time_s <= stop]
        ticks = {"color": RED, "transform": beneath, "label": "Listed action potential"}
        ax.plot(spikes, np.full(len(spikes), 0.04), "|", **ticks)  # type: ignore[arg-type]
        trials = [
            (trial.start_s, max((trial.stop_s or 0) - trial.start_s, 1 / clock.frame_rate_hz))
            for trial in results.table("trials")
        ]
        if trials:
            shade = {"color": GREY, "alpha": 0.15, "lw": 0, "label": "Trial"}
            ax.broken_barh(trials, (0, 1), transform=beneath, **shade)  # type: ignore[arg-type]
        low, high = ax.get_ylim()
        ax.set(xlim=(start, stop), ylim=(low - 0.08 * (high - low), high))
        ax.set(xlabel="Time (s)", ylabel="Fluorescence")
        fast = " (fast fit)" if fit.summary.settings.preset == "fast" else ""
        ax.set_title(plain(neuron) + fast, loc="left", pad=20)
        ax.legend(frameon=False, ncols=4, loc="lower left", bbox_to_anchor=(0, 1), borderpad=0)
        return without_box(ax)

    def heat_map(self, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Each responsive neuron's time course under its best stimulus, or all if none responds.

        The rows are sorted on the odd trials and drawn from the even ones, so noise makes no
        diagonal.

        Args:
            ax: Where to draw.
            **options: As for `responses`, such as `window_s` or `exclude`.
        """
        found = self._results.responses(**options)
        rows = [(row, row.held_out) for row in found.neurons if row.held_out]
        if not rows:
            raise FcamError("A heat map needs stimuli that were repeated.", "invalid_input")
        responsive = [pair for pair in rows if (q := pair[0].responsive_q) is not None and q < 0.05]
        rows = sorted(responsive or rows, key=lambda pair: pair[1].peak_s)
        rates = np.ma.masked_invalid(np.array([half.time_course for _, half in rows], dtype=float))
        ax = ax or new_axes((4.2, 3.4))
        mesh = ax.pcolormesh(
            found.design.time_s,
            np.arange(1, len(rows) + 1),
            rates / np.maximum(rates.max(axis=1, keepdims=True), 1e-12),
            cmap="inferno_r",
            vmin=0,
            vmax=1,
            rasterized=True,
        )
        ax.axvline(0, color="black", lw=0.8, ls="--")
        ax.set(xlabel="Time from onset (s), held-out trials", ylim=(len(rows) + 0.5, 0.5))
        ax.set_ylabel("Responsive neurons" if responsive else "All neurons (none responds)")
        if len(rows) <= MOST_NAMED_ROWS:
            ax.set_yticks(range(1, len(rows) + 1), [plain(row.name) for row, _ in rows])
        ax.figure.colorbar(mesh, ax=ax, label="Share of the row's highest")
        return ax

    def tuning(
        self,
        neuron: str | None = None,
        behaviour: Any = None,
        *,
        ax: "Axes | None" = None,
        **options: Any,
    ) -> "Axes":
        """A neuron's rate under each stimulus or against a behaviour, with 95% intervals.

        Args:
            neuron: Its name. Default: the most clearly tuned.
            behaviour: As for `tuning`, or True for the kept one. Default: the stimuli, or the kept
                behaviour where there are no trials.
            ax: Where to draw.
            **options: As for `responses`, or with a behaviour as for `tuning`.
        """
        results = self._results
        row: ResponsesRow | TuningRow
        if behaviour is None and results.table("trials"):
            found = results.responses(**{"time_courses": False, **options})
            row = _row_of(neuron, found.neurons, "selective_p")
            ax = ax or new_axes((3.5, 2.8))
            _by_stimulus(ax, row, found.design.angles)
        else:
            tuned = results.tuning(None if behaviour is True else behaviour, **options)
            row = _row_of(neuron, tuned.neurons, "tuning_p")
            ax = ax or new_axes((3.5, 2.8))
            _by_behaviour(ax, row, tuned.edges, tuned.variables)
        ax.set_title(plain(row.name), loc="left")
        return without_box(ax)


def _row_of(name: str | None, rows: Sequence[Any], p: str) -> Any:
    if name is None:
        return min(rows, key=lambda row: getattr(row, p) or 1)
    by_name = {row.name: row for row in rows}
    if name not in by_name:
        advice = nearest(str(name), by_name) or " summary() lists them."
        raise KeyError(f"No neuron {name!r} is among those chosen.{advice}")
    return by_name[name]


def _rate_title(counts: str) -> str:
    return "Firing rate (Hz)" if counts == "resolved" else "Rate (relative units)"


def _by_stimulus(ax: "Axes", row: ResponsesRow, angles: str | None) -> None:
    known = [(each, each.spike_rate_hz) for each in row.groups if each.spike_rate_hz]
    x = [each.degrees or 0 if angles else n for n, (each, _) in enumerate(known)]
    ax.vlines(x, [rate.lower for _, rate in known], [rate.upper for _, rate in known], color=BLUE)
    ax.plot(x, [rate.mean for _, rate in known], "o-" if angles else "o", color=BLUE, ms=4)
    if row.baseline_hz:
        ax.axhline(row.baseline_hz.mean, color=GREY, lw=0.8, ls="--", label="Baseline")
        ax.legend(frameon=False)
    ax.set_xticks(x, [plain(each.group) for each, _ in known])
    ax.set_xlabel(f"{angles[:-1].capitalize()} (°)" if angles else "Stimulus")
    ax.set(ylabel=_rate_title(row.counts), ylim=(0, None))


def _by_behaviour(ax: "Axes", row: TuningRow, edges: list[list[float]], names: list[str]) -> None:
    unnamed = ["Behaviour"] if len(edges) == 1 else ["x", "y"]
    titles = [*map(plain, names), *unnamed[len(names) :]]
    rate, lower, upper = np.array([row.spike_rate_hz, row.lower_hz, row.upper_hz], dtype=float)
    if len(edges) == 2:
        mesh = ax.pcolormesh(edges[0], edges[1], rate.T, cmap="inferno_r", vmin=0)
        ax.figure.colorbar(mesh, ax=ax, label=_rate_title(row.counts))
        ax.set(xlabel=titles[0], ylabel=titles[1])
        return
    middles = np.convolve(edges[0], [0.5, 0.5], "valid")
    ax.fill_between(middles, lower, upper, color=BLUE, alpha=0.2, lw=0)
    ax.plot(middles, rate, color=BLUE)
    ax.set(xlabel=titles[0], ylabel=_rate_title(row.counts), ylim=(0, None))
