"""The data, the prior and the state of a chain. Symbols in the comments are the paper's."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int32]
Bytes = NDArray[np.uint8]
Records = NDArray[Any]

MAX_ATOMS = 255
"""The prior is truncated to this many positive atoms, so that a label fits a byte."""
N_LEVELS = 4
"""Of the firing state."""


class Dynamics(NamedTuple):
    """The parameters of the calcium and the noise. Times are in frames."""

    baseline: float
    gamma: float
    sigma2: float
    tau2: float
    rise: float = 0.0
    """Its time constant. 0 is a rise within the frame."""
    slow_share: float = 0.0
    """The share of a transient that takes the second, slower decay."""


BASELINE, DECAY, NOISE, DRIVE, RISE, SLOW, SCALE = range(7)
N_AXES = 7
"""The axes along which the dynamics move: b, logit gamma, log sigma2, log tau2, log rise, logit
slow_share, and the log of a factor on all atoms' heights above their floor."""

SCALARS = np.dtype(
    [
        *((name, "f8") for name in Dynamics._fields),
        ("alpha", "f8"),
        ("beta", "f8"),
        ("p", "f8"),
        ("n_components", "i8"),  # K
        ("n_clusters", "i8"),  # K+
        ("n_zero_atoms", "i8"),  # L0
        ("n_atoms", "i8"),  # L1, the positive atoms
        ("n_occupied", "i8"),  # L+, the positive atoms with a spike
        ("n_spikes", "i8"),
    ]
)
Scalars = Any
"""One record of SCALARS, which kernels change in place."""

STRETCH = np.dtype([("stop", "i4"), ("group", "i4"), ("period", "i4")])
"""Frames up to `stop` that share a group, and a period of the firing state."""

TIED = -1.0
"""As `noise_memory`: the fluctuations w_t decay with gamma, as in the paper."""


class Data(NamedTuple):
    trace: Floats
    """y, in units of its noise level, with 0 for a missing frame."""
    noise_weight: Floats
    """Frame t has noise of variance sigma2 over this, which is 0 if it is missing."""
    extra_drive: Floats
    """Added to tau2, as at a join."""
    n_observed: int
    group: Integers
    stretches: Records


class Prior(NamedTuple):
    """Gammas are (shape, rate), and normals (mean, variance). The defaults are the paper's."""

    amplitude: tuple[float, float]
    amplitude_floor: float
    amplitude_log_constant: float
    noise_precision: tuple[float, float]
    calcium_precision: tuple[float, float]
    baseline: tuple[float, float]
    initial_variance: float
    gamma: tuple[float, float]
    p: tuple[float, float]
    alpha: tuple[float, float]
    beta: tuple[float, float]
    distributional_components: tuple[float, float, float]
    observational_components: tuple[float, float, float]
    truncation: int
    """If above 0, K and L are fixed at it."""
    logit_gamma: tuple[float, float] = (0.0, np.inf)
    """A normal factor on top of the beta."""
    log_rise: tuple[float, float] = (0.0, 1.0)
    logit_slow_share: tuple[float, float] = (0.0, 1.0)
    slow_ratio: float = 1.0
    """How many times as long as the first decay the second takes."""
    noise_memory: float = TIED
    level_ratio: float = 1.0
    """Each lower firing state fires this many times as often. 1 is no states."""


class State(NamedTuple):
    """One point of a chain. The weights pi and omega are integrated out between sweeps."""

    scalars: Scalars
    label: Bytes
    """M_t, with all the zero atoms merged into label 0."""
    atoms: Floats
    """A*. The occupied positive ones stand at 1 to L+."""
    cluster: Integers
    """S_j, from 0 to K+ - 1."""
    spike_frames: Integers
    """The first `n_spikes` entries are the frames with a label above 0, in order."""
    level: Bytes
    """Each period's firing state, of which 0 is the highest."""
    open_frames: Integers
    """How many of each group's frames the firing state lets pick an atom."""
    group_counts: Integers
    """Groups x labels: how many open frames carry each."""
    cluster_counts: Integers
    """Clusters x labels: N_lk."""


def new_state(data: Data) -> State:
    n_frames, group_frames = len(data.trace), np.bincount(data.group).astype(np.int32)
    return State(
        scalars=np.zeros(1, SCALARS).view(np.recarray)[0],
        label=np.zeros(n_frames, np.uint8),
        atoms=np.zeros(MAX_ATOMS + 1),
        cluster=np.zeros_like(group_frames),
        spike_frames=np.zeros(n_frames, np.int32),
        level=np.zeros(data.stretches[-1]["period"] + 1, np.uint8),
        open_frames=group_frames,
        group_counts=np.zeros((len(group_frames), MAX_ATOMS + 1), np.int32),
        cluster_counts=np.zeros((len(group_frames), MAX_ATOMS + 1), np.int32),
    )
