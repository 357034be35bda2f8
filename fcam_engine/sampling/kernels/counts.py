"""The counts N_lk, the weights omega, and the labels' likelihood with omega integrated out."""

import math

from numpy.random import Generator

from fcam_engine.sampling.kernels.jit import kernel
from fcam_engine.sampling.kernels.random_draws import draw_log_gamma, log_add, log_rising
from fcam_engine.sampling.kernels.state import Integers, Scalars, State
from fcam_engine.sampling.kernels.workspace import Weights


@kernel
def add_counts(total: Integers, part: Integers, sign: int, scalars: Scalars) -> None:
    for label in range(scalars.n_occupied + 1):
        total[label] += sign * part[label]


@kernel
def clear_counts(counts: Integers, scalars: Scalars) -> None:
    for label in range(scalars.n_occupied + 1):
        counts[label] = 0


@kernel
def recount(group: Integers, state: State) -> None:
    """Count each group's and cluster's labels from the spikes, without a pass over the frames."""
    scalars, counts = state.scalars, state.group_counts
    for j in range(len(counts)):
        clear_counts(counts[j], scalars)
        clear_counts(state.cluster_counts[j], scalars)
        counts[j, 0] = state.open_frames[j]
    for i in range(scalars.n_spikes):
        t = state.spike_frames[i]
        counts[group[t], state.label[t]] += 1
        counts[group[t], 0] -= 1
    for j in range(len(counts)):
        add_counts(state.cluster_counts[state.cluster[j]], counts[j], 1, scalars)


@kernel
def dirichlet_shape(label: int, scalars: Scalars) -> float:
    """beta / L for a positive atom, and L0 times that for the merged zero atoms."""
    shape: float = scalars.beta / (scalars.n_zero_atoms + scalars.n_atoms)
    return shape * scalars.n_zero_atoms if label == 0 else shape


@kernel
def draw_weights(state: State, weights: Weights, rng: Generator) -> None:
    """Step 2 of the appendix: omega_k ~ Dirichlet(beta / L + N_k), in logs."""
    scalars = state.scalars
    for k in range(scalars.n_clusters):
        log_weights, spiking = weights.log_omega[k], -math.inf
        for label in range(scalars.n_atoms + 1):
            count = state.cluster_counts[k, label] if label <= scalars.n_occupied else 0
            log_weights[label] = draw_log_gamma(dirichlet_shape(label, scalars) + count, rng)
            if label > 0:
                spiking = log_add(spiking, log_weights[label])
        total = log_add(spiking, log_weights[0])
        weights.log_spiking[k] = spiking - total
        for label in range(scalars.n_atoms + 1):
            log_weights[label] -= total


@kernel
def log_predictive(new: Integers, seen: Integers, weight: float, scalars: Scalars) -> float:
    """The Dirichlet-multinomial log chance of `new`, in a cluster that holds `weight` x `seen`."""
    total, n_new, n_seen = 0.0, 0, 0.0
    for label in range(scalars.n_occupied + 1):
        if new[label] > 0:
            total += log_rising(dirichlet_shape(label, scalars) + weight * seen[label], new[label])
        n_new += new[label]
        n_seen += weight * seen[label]
    return total - log_rising(scalars.beta + n_seen, n_new)


@kernel
def log_evidence(counts: Integers, scalars: Scalars) -> float:
    """The log chance of the counted labels in a cluster of their own."""
    return log_predictive(counts, counts, 0.0, scalars)
