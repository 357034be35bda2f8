"""What the kernels work on. Symbols in the comments are the paper's."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int32]
Bytes = NDArray[np.uint8]
Records = NDArray[Any]

MAX_ATOMS = 255
"""The prior is truncated to this many positive atoms, so that a label fits a byte."""

MISSING, RESTART = 1, 2
"""Flags of a frame: it has no value; the calcium may jump there freely, as at a join."""

SCALARS = np.dtype(
    [
        ("baseline", "f8"),  # b
        ("gamma", "f8"),
        ("sigma2", "f8"),
        ("tau2", "f8"),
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

RUN = np.dtype([("stop", "i8"), ("memory", "f8"), ("precision", "f8")])
"""Frames up to `stop` that share a memory theta and a precision. A steady filter is one run."""


class Data(NamedTuple):
    trace: Floats
    """y, in units of its noise level, with 0 for a missing frame."""
    unit: float
    """That noise level. Only the published scan, which is not free of scale, needs it."""
    flags: Bytes
    flagged: Integers
    """The frames with a flag, in order, and then T."""
    lag_products: Floats
    """The sum of y_t y_t+k, for lags k from 0."""
    trace_sum: float
    group: Integers
    group_frames: Integers
    epochs: Integers
    """Rows of (stop, group): `group` again, in a form that stays in the processor's cache."""


class Prior(NamedTuple):
    """Gammas are (shape, rate), and the normal is (mean, variance)."""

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


class Dynamics(NamedTuple):
    gamma: float
    sigma2: float
    tau2: float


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
    group_counts: Integers
    """Groups x labels: how many frames carry each."""
    cluster_counts: Integers
    """Clusters x labels: N_lk."""
    step_sizes: Floats
    """Of the random walk on the dynamics."""


class SpikeLikelihood(NamedTuple):
    """The log likelihood as a quadratic in the spikes' amplitudes.

    Adding d to spike i adds d score_i - d^2 precision_i / 2. The score of another spike falls by d
    times the precision of the later of the two, times each `memory` from the earlier to the later.
    """

    score: Floats
    precision: Floats
    memory: Floats
    change: Floats
    """A change of amplitudes that is being made or weighed."""


class Scratch(NamedTuple):
    """Room to work in, since kernels cannot allocate."""

    score: Floats
    """The slope of the log likelihood in each A_t."""
    gains: Records
    runs: Records
    spikes: SpikeLikelihood
    log_weights: Floats
    """Clusters x labels: log omega."""
    log_spiking: Floats
    powers: Floats
    lags: Floats
    calcium: Floats
    members: SpikeLikelihood
    items: Integers
    order: Integers
    side: Bytes
    side_counts: Integers
    rows: Floats
    gram: Floats


def new_state(n_frames: int, n_groups: int) -> State:
    return State(
        scalars=np.zeros(1, SCALARS).view(np.recarray)[0],
        label=np.zeros(n_frames, np.uint8),
        atoms=np.zeros(MAX_ATOMS + 1),
        cluster=np.zeros(n_groups, np.int32),
        spike_frames=np.zeros(n_frames, np.int32),
        group_counts=np.zeros((n_groups, MAX_ATOMS + 1), np.int32),
        cluster_counts=np.zeros((n_groups, MAX_ATOMS + 1), np.int32),
        step_sizes=np.full(3, 5 / n_frames**0.5),
    )


def new_scratch(data: Data) -> Scratch:
    """Sized for the worst case: pages that are never written take no memory."""
    n_frames, n_groups = len(data.trace), len(data.group_frames)
    n_items = max(n_frames, n_groups) + 1
    return Scratch(
        score=np.empty(n_frames),
        gains=np.empty(n_frames, RUN),
        runs=np.empty(n_frames, RUN),
        spikes=SpikeLikelihood(*np.empty((4, n_frames))),
        log_weights=np.empty((n_groups, MAX_ATOMS + 1)),
        log_spiking=np.empty(n_groups),
        powers=np.empty(n_frames + 1),
        lags=np.empty((2, 2 * len(data.lag_products) + 1)),
        calcium=np.empty((2, n_frames + 1)),
        members=SpikeLikelihood(*np.empty((4, n_frames))),
        items=np.empty(n_items, np.int32),
        order=np.empty(n_frames, np.int32),
        side=np.empty(n_items, np.uint8),
        side_counts=np.empty((max(n_groups, 2), MAX_ATOMS + 1), np.int32),
        rows=np.empty((4, max(3 * MAX_ATOMS, n_groups + 1))),
        gram=np.empty((MAX_ATOMS + 1, MAX_ATOMS + 1)),
    )
