"""Each group's rate of frames with a jump, which is the paper's firing rate."""

import numpy as np
from numpy.typing import NDArray

from fcam_engine.groups import Groups
from fcam_engine.results import GroupRate, Interval
from fcam_engine.sampling.draws import Draws


def jump_rates(
    draws: Draws, called: NDArray[np.bool_], groups: Groups, frame_rate_hz: float
) -> list[GroupRate]:
    """The expected rate stands in until the runs of each group have been compared."""
    n_groups = len(groups.labels)
    cell = 2 * (draws.draw_of_spike() * n_groups + groups.codes[draws.frames])
    counts = np.bincount(cell + called[draws.frames], minlength=2 * len(draws) * n_groups)
    counts = counts.reshape(len(draws), n_groups, 2)
    n_called = np.bincount(groups.codes[called], minlength=n_groups).tolist()
    duration = np.bincount(groups.codes) / frame_rate_hz
    every = Interval.of_columns(counts.sum(axis=2) / duration)
    detected = Interval.of_columns(counts[:, :, 1] / duration)
    columns = (groups.labels, duration.tolist(), n_called, every, detected, every)
    return [GroupRate(*row) for row in zip(*columns, strict=True)]
