"""Checks on a fit's input that need more than one field. They are quick, and load no compiler."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fcam_engine.groups import Groups
from fcam_engine.presets import USUAL_SHARE, with_preset
from fcam_engine.settings import MIN_KEPT_DRAWS, Priors, Settings

MIN_FRAMES = 50
LARGEST_VALUE = 1e12
SMALLEST_RANGE = 1e-12
LEAST_MASS_ABOVE_FLOOR = 1e-3


class InputError(ValueError):
    """Input that cannot be fitted. `pointer` is a JSON pointer to the argument at fault."""

    def __init__(self, pointer: str, detail: str) -> None:
        super().__init__(pointer, detail)
        self.pointer = pointer
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


def check_settings(settings: Settings, n_frames: int) -> None:
    """Raise InputError if the settings contradict each other or the recording's length."""
    resolved = with_preset(settings)
    _check_floor(resolved.priors)
    mcmc = resolved.mcmc
    if mcmc.iterations is not None:
        burn_in = mcmc.iterations // 4 if mcmc.burn_in is None else mcmc.burn_in
        kept = (mcmc.iterations - burn_in) // (mcmc.thin or 1)
        if kept < MIN_KEPT_DRAWS:
            given = settings.mcmc
            field = "burn_in" if given.burn_in else "thin" if given.thin else "iterations"
            raise InputError(
                f"/mcmc/{field}",
                f"{mcmc.iterations} iterations, less a burn-in of {burn_in} and thinned by "
                f"{mcmc.thin}, leave fewer than {MIN_KEPT_DRAWS} draws. Raise mcmc.iterations, "
                "which includes the burn-in, or lower mcmc.burn_in or mcmc.thin.",
            )
    for position, join in enumerate(resolved.preprocessing.joins or ()):
        if join >= n_frames:
            raise InputError(
                f"/preprocessing/joins/{position}",
                f"The join at frame {join} lies outside the {n_frames} frames. Give the first "
                "frame of each later recording, counting from 0.",
            )
    for position, frame in enumerate(resolved.preprocessing.bad_frames or ()):
        if frame >= n_frames:
            raise InputError(
                f"/preprocessing/bad_frames/{position}",
                f"The bad frame {frame} lies outside the {n_frames} frames. Count from 0.",
            )


def check_known_spikes(times_s: Sequence[float], first_s: float, last_s: float) -> None:
    """Raise InputError for a time outside the recording."""
    for position, time_s in enumerate(times_s):
        if not first_s <= time_s <= last_s:
            raise InputError(
                f"/known_spikes_s/{position}",
                f"The spike at {time_s:g} s lies outside the recording, which runs from "
                f"{first_s:g} to {last_s:g} s. Give seconds on the recording's clock.",
            )


def _check_floor(priors: Priors) -> None:
    if priors.amplitude is None or not priors.amplitude_floor:
        return
    from scipy.special import gammaincc  # slow to import, and seldom needed

    mass = gammaincc(priors.amplitude.shape, priors.amplitude.rate * priors.amplitude_floor)
    if mass < LEAST_MASS_ABOVE_FLOOR:
        raise InputError(
            "/priors/amplitude_floor",
            "Nearly all of the amplitude prior lies below priors.amplitude_floor. Lower the floor, "
            "or give priors.amplitude with a mean (shape / rate) above it.",
        )


def check_groups(groups: Groups, n_frames: int) -> None:
    """Raise InputError unless there is one label a frame."""
    if groups.codes.size != n_frames:
        raise InputError(
            "/groups",
            f"There are {n_frames} frames but {groups.codes.size} labels. Give one label a frame.",
        )
    if not np.array_equal(np.unique(groups.codes), np.arange(len(groups.labels))):
        raise InputError("/groups", "The codes and labels do not match. Use Groups.from_labels.")


def check_trace(
    trace: NDArray[np.floating],
    neuropil: NDArray[np.floating] | None = None,
    settings: Settings | None = None,
) -> None:
    """Raise InputError if the trace, less its neuropil, cannot be fitted."""
    _check_values(trace, "/trace")
    options = with_preset(settings or Settings()).preprocessing
    if neuropil is not None:
        _check_values(neuropil, "/neuropil")
        if neuropil.size != trace.size:
            raise InputError(
                "/neuropil",
                f"The trace has {trace.size} frames but the neuropil has {neuropil.size}. "
                "Give one neuropil value a frame.",
            )
        share = options.neuropil_coefficient
        trace = trace - (USUAL_SHARE if share == "auto" else share) * neuropil if share else trace
    observed = np.delete(trace, [frame for frame in options.bad_frames or () if frame < trace.size])
    observed = observed[~np.isnan(observed)]
    if observed.size < MIN_FRAMES:
        raise InputError(
            "/trace",
            f"The trace has {observed.size} frames with a value, and the model needs at least "
            f"{MIN_FRAMES}. Send a longer recording.",
        )
    if observed.max() - observed.min() < SMALLEST_RANGE:
        raise InputError(
            "/trace",
            "The trace is constant, so there is nothing to fit. Check that the region holds a "
            "cell and that the right column was sent.",
        )


def _check_values(values: NDArray[np.floating], pointer: str) -> None:
    if values.ndim != 1:
        raise InputError(
            pointer, f"Expected one value a frame, not an array of shape {values.shape}."
        )
    extreme = np.flatnonzero(np.abs(values) > LARGEST_VALUE)
    if extreme.size:
        raise InputError(
            f"{pointer}/{extreme[0]}",
            f"Frame {extreme[0]} is infinite or beyond {LARGEST_VALUE:g}, as after a division by "
            "a baseline of 0. Send null (NaN) for a frame without a value.",
        )
