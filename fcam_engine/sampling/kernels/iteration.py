"""One iteration of each sampler, and the loop that runs and records many."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from fcam_engine.sampling.kernels.atom_split_merge import split_or_merge_atoms
from fcam_engine.sampling.kernels.atoms import draw_empty_atoms, drop_empty_atoms, update_atoms
from fcam_engine.sampling.kernels.counts import draw_weights, recount
from fcam_engine.sampling.kernels.dynamics import update_dynamics
from fcam_engine.sampling.kernels.group_moves import split_or_merge_clusters, update_groups
from fcam_engine.sampling.kernels.jit import entry_point, inlined
from fcam_engine.sampling.kernels.kalman import filter_gains, frame_scores, innovations
from fcam_engine.sampling.kernels.published import path_scores, pool_counts, update_given_path
from fcam_engine.sampling.kernels.state import (
    Bytes,
    Data,
    Dynamics,
    Integers,
    Prior,
    Records,
    Scratch,
    State,
)
from fcam_engine.sampling.kernels.sweep import sweep
from fcam_engine.sampling.kernels.telescoping import update_k_and_alpha, update_l_and_beta, update_p

EXACT, PUBLISHED, DYNAMICS_ALONE = 0, 1, 2
SPLIT_MERGE_TRIES = 4


class Log(NamedTuple):
    """Room for what a chunk of iterations leaves behind."""

    scalars: Records
    """One for every iteration; its length is the chunk's."""
    wanted: NDArray[np.bool_]
    """The iterations whose clusters and spikes are to be written below, one after another."""
    clusters: Integers
    frames: Integers
    labels: Bytes
    amplitudes: NDArray[np.float32]


@entry_point
def advance(
    sampler: int,
    n_tuning: int,
    data: Data,
    prior: Prior,
    state: State,
    scratch: Scratch,
    rng: Generator,
    log: Log,
) -> int:
    """Iterate until the log is full, tuning the first `n_tuning` times. Returns how often."""
    scalars, n_draws, n_spikes = state.scalars, 0, 0
    recount(data, state)
    for i in range(len(log.scalars)):
        if n_spikes + len(data.trace) > len(log.frames):
            return i
        if sampler == PUBLISHED:
            update_given_path(data, prior, state, scratch, rng)
            update_p(scalars.n_spikes, len(data.trace) - scalars.n_spikes, prior, scalars, rng)
            runs = scratch.runs[: path_scores(data, state, scratch)]
        else:
            update_dynamics(i < n_tuning, data, prior, state, scratch, rng)
            if sampler == DYNAMICS_ALONE:
                continue
            update_p(scalars.n_atoms, scalars.n_zero_atoms, prior, scalars, rng)
            runs = scratch.runs[_exact_scores(data, prior, state, scratch) :]
        _update_mixture(runs, data, prior, state, scratch, rng)
        counts = state.cluster_counts[: scalars.n_clusters]
        if sampler == PUBLISHED:
            counts = scratch.side_counts[:1]
            pool_counts(state, counts[0])
        update_l_and_beta(counts, prior, scalars, rng)
        log.scalars[i] = scalars
        if log.wanted[i]:
            _write_draw(n_draws, n_spikes, state, log)
            n_draws, n_spikes = n_draws + 1, n_spikes + scalars.n_spikes
    return len(log.scalars)


@inlined
def _exact_scores(data: Data, prior: Prior, state: State, scratch: Scratch) -> int:
    dynamics = Dynamics(state.scalars.gamma, state.scalars.sigma2, state.scalars.tau2)
    gains = scratch.gains[: filter_gains(dynamics, prior.initial_variance, data, scratch.gains)]
    innovations(gains, data, state, scratch.score)
    return frame_scores(gains, scratch)


@inlined
def _update_mixture(
    runs: Records, data: Data, prior: Prior, state: State, scratch: Scratch, rng: Generator
) -> None:
    """Step 6, the nested telescoping sampler. Both samplers share all of it but L and beta."""
    draw_empty_atoms(prior, state, rng)
    draw_weights(state, scratch, rng)
    sweep(runs, data, state, scratch, rng)
    drop_empty_atoms(state, scratch)
    update_atoms(prior, state, scratch, rng)
    recount(data, state)
    for _ in range(SPLIT_MERGE_TRIES):
        split_or_merge_atoms(data, prior, state, scratch, rng)
    update_groups(prior, state, scratch, rng)
    split_or_merge_clusters(prior, state, scratch, rng)
    update_k_and_alpha(prior, state, scratch, rng)


@inlined
def _write_draw(draw: int, start: int, state: State, log: Log) -> None:
    for j in range(len(state.cluster)):
        log.clusters[draw, j] = state.cluster[j]
    for i in range(state.scalars.n_spikes):
        t = state.spike_frames[i]
        log.frames[start + i], log.labels[start + i] = t, state.label[t]
        log.amplitudes[start + i] = state.atoms[state.label[t]]
