"""Each neuron on each trial, for a lab's own models."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fcam.experiment.responses import PARTS, default_responses
from fcam.experiment.schedule import schedule_of
from fcam.experiment.source import Experiment
from fcam_engine import InputError
from fcam_engine.clock import Clock, Times
from fcam_engine.responses.answers import ResponsesRow
from fcam_engine.responses.firing import Firing
from fcam_engine.responses.layout import Layout, lags_of, onset_frames
from fcam_engine.responses.trial_responses import TrialAnalysis

MOST_ALIGNED = 2**31
NO_TRIALS = "There are no trials. Give the stimuli as `events`, or as `trials`."


def rates_on_trials(experiment: Experiment) -> Iterator[tuple[ResponsesRow, Times, Times]]:
    """Each neuron's counts and observed seconds, as (window, baseline) x all the trials.

    Both are NaN where a trial could not be used. The window is moved by the neuron's latency.
    """
    schedule, clock = schedule_of(experiment), experiment.reading.clock
    if not len(schedule.trials):
        return
    analysis = TrialAnalysis(Layout.of(schedule, clock))
    rows = {row.name: row for row in default_responses(experiment).neurons}
    for member in experiment.members(*PARTS):
        if member.result and (row := rows.get(member.name)):
            firing, latency = Firing.of(member.result), (row.latency_s or 0) * clock.frame_rate_hz
            found = np.zeros((2, 2, len(schedule.trials)))
            found[:, 0, analysis.layout.kept] = analysis.in_windows(firing, round(latency))
            found[:, 1, analysis.layout.kept] = analysis.in_baselines(firing) or 0
            counts, seconds = np.where(found[1] > 0, found, np.nan)
            yield row, counts, seconds


def aligned(
    rates: NDArray[np.float32], start_s: Times, window_s: tuple[float, float], clock: Clock
) -> NDArray[np.float32]:
    """Neurons x trials x time, from neurons x frames and the onsets on the file's clock."""
    if not len(start_s):
        raise InputError("/trials", NO_TRIALS)
    first, stop = lags_of(window_s, clock.frame_rate_hz)
    if (size := len(rates) * len(start_s) * (stop - first)) > MOST_ALIGNED:
        raise InputError(
            "/window_s",
            f"The array would hold {size:.3g} values. Give a shorter window, in seconds.",
        )
    onsets = onset_frames(clock.from_file(start_s), clock)[:, None]
    frames = onsets + np.arange(first, stop)
    lag_s = clock.times_of(frames) - start_s[:, None]
    across_a_pause = np.abs(lag_s * clock.frame_rate_hz - (frames - onsets)) > 1.5
    found = rates.take(frames, axis=1, mode="clip")
    found[:, across_a_pause | (frames < 0) | (frames >= clock.n_frames)] = np.nan
    return found
