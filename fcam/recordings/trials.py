"""Trials and windows as requests give them, and as answers list them."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel

from fcam.schemas.inspection import InspectedTrial
from fcam.schemas.requests import Epoch
from fcam_engine.clock import Clock, Times
from fcam_engine.responses.options import Windows
from fcam_engine.responses.trials import Trials


def spans_of(epochs: Sequence[Epoch]) -> Times:
    """A row for each, with its start and its stop or NaN."""
    return np.array([(epoch.start_s, epoch.stop_s) for epoch in epochs], float).reshape(-1, 2)


def trials_of(epochs: Sequence[Epoch], clock: Clock, pointer: str = "/trials") -> Trials:
    """From the file's clock to the frames'. A trial that starts in a pause was not recorded."""
    times = spans_of(epochs)
    kept = np.flatnonzero(~clock.in_pause(times[:, 0])).tolist()
    starts, stops = clock.from_file(times[kept]).T
    return Trials.of(starts, stops, (epochs[i].label for i in kept), pointer)


def listed_trials(trials: Trials, clock: Clock) -> list[InspectedTrial]:
    """On the file's clock."""
    starts, stops = (times.tolist() for times in trials.in_file(clock))
    return [
        InspectedTrial(start_s=start, stop_s=None if np.isnan(stop) else stop, label=label)
        for start, stop, label in zip(starts, stops, trials.each_label, strict=True)
    ]


def windows_of(asked: BaseModel) -> Windows:
    """Only those that `asked` gives count as set."""
    return Windows(**asked.model_dump(include=set(Windows.model_fields), exclude_none=True))
