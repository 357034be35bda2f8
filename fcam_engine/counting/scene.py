"""What counting needs to know of a fit, besides its draws."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcam_engine.groups import Groups


@dataclass(frozen=True, eq=False)
class Scene:
    frame_rate_hz: float
    groups: Groups
    observed: NDArray[np.bool_]
    supralinear: bool
    """Whether the indicator may be."""
    resolution: float
    """The standard error of an amplitude."""
    floor: float
    ideal: bool = False
    """Whether the transients are linear, with one decay, in even noise."""
