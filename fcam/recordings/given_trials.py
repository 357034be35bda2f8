"""Trials that a request gives for a recording that has been read already."""

from collections.abc import Sequence

import numpy as np

from fcam.recordings.sessions import in_pause, to_frames_clock
from fcam.schemas.inspection import Reading
from fcam.schemas.requests import Epoch
from fcam_engine.responses.trials import Trials


def trials_of(epochs: Sequence[Epoch], reading: Reading) -> Trials:
    """From the file's clock to the frames'. A trial that starts in a pause was not recorded."""
    clock = (reading.sessions, reading.frame_rate_hz)
    times = np.array([(epoch.start_s, epoch.stop_s) for epoch in epochs], dtype=np.float64)
    kept = np.flatnonzero(~in_pause(times[:, 0], *clock)).tolist()
    starts, stops = to_frames_clock(times[kept], *clock).T
    return Trials.of(starts, stops, (epochs[i].label for i in kept))
