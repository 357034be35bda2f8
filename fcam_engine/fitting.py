"""The engine's front door."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from fcam_engine.compilation import is_compiled, warm_up
from fcam_engine.finished_fit import Fit
from fcam_engine.groups import Groups
from fcam_engine.presets import with_preset
from fcam_engine.results import Progress
from fcam_engine.settings import Settings
from fcam_engine.validation import (
    InputError,
    check_groups,
    check_known_spikes,
    check_settings,
    check_trace,
)


def fit(
    trace: ArrayLike,
    frame_rate_hz: float,
    groups: Groups | Iterable[str | int] | None = None,
    *,
    settings: Settings | None = None,
    neuropil: ArrayLike | None = None,
    start_s: float = 0.0,
    progress: Callable[[Progress], None] | None = None,
    threads: int | Callable[[], int] = 1,
) -> Fit:
    """Infer the spikes, firing rates and clusters of one neuron.

    Args:
        trace: Fluorescence in any unit, one value a frame; NaN or None where a frame is missing.
        frame_rate_hz: Frames a second.
        groups: The stimulus label of each frame. By default there is one group, `all`.
        settings: The preset, priors, run length and preprocessing.
        neuropil: The surrounding fluorescence, of which a share is subtracted.
        start_s: The time of frame 0.
        progress: Called many times a second, on this thread. Raise from it to stop the fit.
        threads: How many chains may run at once, or a function that is asked before each chunk.
            The result does not depend on it.

    Raises:
        InputError: The input cannot be fitted. The message names the cause and the remedy.

    Example:
        >>> fit = fcam_engine.fit(trace, 30, settings=fcam.Settings(preset="fast"))
        >>> times = [each.time_s for each in fit.action_potentials()]
    """
    settings = settings or Settings()
    values = np.asarray(trace, dtype=np.float64)
    surround = None if neuropil is None else np.asarray(neuropil, dtype=np.float64)
    if not 0 < frame_rate_hz < math.inf:
        raise InputError(
            "/frame_rate_hz", "Give the frame rate as a positive number of frames a second."
        )
    check_trace(values, surround, settings)
    check_settings(settings, len(values))
    end_s = start_s + len(values) / frame_rate_hz
    check_known_spikes(settings.known_spikes_s or (), start_s - 1 / frame_rate_hz, end_s)
    if not isinstance(groups, Groups):
        groups = Groups.single(len(values)) if groups is None else Groups.from_labels(groups)
    check_groups(groups, len(values))

    progress = progress or (lambda _: None)
    settings = with_preset(settings)
    sampler = settings.mcmc.sampler or "exact"
    if not is_compiled(sampler):
        progress(Progress("compiling", 0.0))
    warm_up(sampler)
    from fcam_engine.stages import run_stages  # loads Numba, which most importers never need

    allowed = threads if callable(threads) else lambda: threads
    return run_stages(
        values,
        surround,
        float(frame_rate_hz),
        start_s,
        groups,
        settings,
        progress,
        allowed,
    )
