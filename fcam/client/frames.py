"""One neuron's values in each frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Frames:
    """One value a frame. `pandas.DataFrame(vars(frames))` makes a table of them."""

    time_s: NDArray[np.float64]
    trace: NDArray[np.float64]
    """As fitted, after preprocessing. NaN where a frame is missing."""
    calcium: NDArray[np.float64]
    pps: NDArray[np.float64]
    activity: NDArray[np.float64]
    spike_rate_hz: NDArray[np.float64] | None = None
    """The expected action potentials a second. None for a result that is older than they are."""
