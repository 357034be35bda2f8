"""A joint-distribution test of the exact sampler (after Geweke, 2004).

Draw every unknown from the prior and a trace from the model. The unknowns are then a draw from the
posterior of that trace, and must still be one after any number of iterations. So each statistic of
unknowns and trace has the same mean before and after; the replicates are independent, and a plain
z test applies. The prior here is written out from the manual, and shares no code with the sampler.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special, stats
from scipy.signal import lfilter

from fcam_engine.groups import Groups
from fcam_engine.sampling.chain import new_log
from fcam_engine.sampling.kernel_data import kernel_data
from fcam_engine.sampling.kernels.firing_states import LEAVE, STAY
from fcam_engine.sampling.kernels.iteration import advance
from fcam_engine.sampling.kernels.state import N_LEVELS, SCALARS, Prior, new_state
from fcam_engine.sampling.kernels.workspace import new_workspace
from tests.engine import twins

FLOOR, SHAPE, RATE = 1.0, 5.0, 1.5

PRIOR = Prior(
    amplitude=(SHAPE, RATE),
    amplitude_floor=FLOOR,
    amplitude_log_constant=SHAPE * math.log(RATE)
    - math.lgamma(SHAPE)
    - float(stats.gamma.logsf(FLOOR, SHAPE, scale=1 / RATE)),
    noise_precision=(6.0, 4.0),
    calcium_precision=(4.0, 0.8),
    baseline=(0.5, 1.0),
    initial_variance=4.0,
    gamma=(5.0, 2.5),
    p=(3.0, 4.0),
    alpha=(3.0, 1.5),
    beta=(4.0, 0.7),
    distributional_components=(3.0, 6.0, 5.0),
    observational_components=(8.0, 9.0, 6.0),
    truncation=0,
)
EXTENDED = PRIOR._replace(
    logit_gamma=(1.0, 1.0),
    log_rise=(0.3, 0.4),
    logit_slow_share=(-1.0, 0.6),
    slow_ratio=5.0,
    noise_memory=0.5,
    level_ratio=0.4,
)
PERIOD = 5
STEPS = np.array([0.4, 0.3, 0.2, 0.35, 0.3, 0.4, 0.12])


@dataclass(frozen=True)
class Design:
    n_frames: int = 40
    n_groups: int = 5
    missing: tuple = ()
    joins: tuple = ()
    prior: Prior = PRIOR

    @property
    def codes(self):
        """Groups come round twice, as stimuli do."""
        return np.arange(self.n_frames) * 2 * self.n_groups // self.n_frames % self.n_groups

    @property
    def extended(self):
        return self.prior.level_ratio < 1

    @cached_property
    def data(self):
        """But for the trace. In the extended model, the noise changes from frame to frame."""
        groups = Groups(tuple(map(str, range(self.n_groups))), self.codes.astype(np.int32))
        trace, frames = np.zeros(self.n_frames), np.arange(self.n_frames)
        trace[list(self.missing)] = np.nan
        data = kernel_data(trace, PERIOD, groups)
        if self.extended:
            data.noise_weight[:] *= 1 + 0.7 * np.sin(frames)
            data.extra_drive[:] = 0.3 * (frames % 7 < 2)
        data.extra_drive[list(self.joins)] += self.prior.initial_variance
        return data

    @property
    def root(self):
        """Any will do. This one mixes the axes."""
        root = STEPS[:, None] * (np.eye(7) + 0.2 * np.tri(7, k=-1))
        return root if self.extended else root * np.array([1, 1, 1, 1, 0, 0, 1])[:, None]


DESIGNS = {
    "complete": Design(),
    "gaps and joins": Design(missing=(0, 7, 15, 16, 17, 18, 39), joins=(16, 28)),
    # Long and quiet, so that the filter settles and most frames are skipped.
    "sparse": Design(
        n_frames=300,
        n_groups=3,
        prior=PRIOR._replace(
            p=(4.0, 60.0), beta=(8.0, 0.15), observational_components=(30.0, 21.0, 20.0)
        ),
    ),
    "Dirichlet process": Design(prior=PRIOR._replace(truncation=12)),
    "extended": Design(missing=(0, 15, 16, 17, 39), joins=(28,), prior=EXTENDED),
    "extended and sparse": Design(
        n_frames=200,
        n_groups=2,
        prior=EXTENDED._replace(
            p=(8.0, 40.0), beta=(8.0, 0.15), observational_components=(30.0, 21.0, 20.0)
        ),
    ),
}


def z_scores(design, replicates, seed, sampler_prior=None, iterations=12):
    """Each statistic's z. `sampler_prior` lets a test hand the sampler a wrong one."""
    rng = np.random.default_rng(seed)
    prior, root, blank = sampler_prior or design.prior, design.root, new_state(design.data)
    log, workspace = new_log(iterations, blank), new_workspace(blank)
    changes = []
    for _ in range(replicates):
        state = draw_state(design, rng)
        trace = draw_trace(design, state, rng)
        before = statistics(design, state, trace)
        data = design.data._replace(trace=np.nan_to_num(trace))
        advance(0, root, data, prior, state, workspace, rng, log)
        after = statistics(design, state, trace)
        changes.append([after[name] - before[name] for name in before])
    changes = np.array(changes)
    spread = changes.std(axis=0) / math.sqrt(replicates)
    moved = zip(before, changes.mean(axis=0), spread, strict=True)
    return {name: mean / error for name, mean, error in moved if error > 0}


def draw_state(design, rng):
    prior, state = design.prior, new_state(design.data)
    scalars = state.scalars
    scalars.baseline = _normal(prior.baseline, rng)
    scalars.gamma = _gamma_of_decay(prior, rng)
    if design.extended:
        scalars.rise = math.exp(_normal(prior.log_rise, rng))
        scalars.slow_share = special.expit(_normal(prior.logit_slow_share, rng))
    scalars.sigma2 = 1 / _gamma(prior.noise_precision, rng)
    scalars.tau2 = 1 / _gamma(prior.calcium_precision, rng)
    scalars.alpha, scalars.beta = _gamma(prior.alpha, rng), _gamma(prior.beta, rng)

    k = scalars.n_components = prior.truncation or _components(prior.distributional_components, rng)
    of_group = _choose(rng.dirichlet(np.full(k, scalars.alpha / k)), design.n_groups, rng)
    used, state.cluster[:] = np.unique(of_group, return_inverse=True)
    scalars.n_clusters = len(used)

    while scalars.n_zero_atoms == 0:  # the prior holds at least one zero atom
        scalars.p = rng.beta(*prior.p)
        n = prior.truncation or _components(prior.observational_components, rng)
        scalars.n_atoms = rng.binomial(n, scalars.p)
        scalars.n_zero_atoms = n - scalars.n_atoms
    values = np.array([_slab(rng) if atom < scalars.n_atoms else 0.0 for atom in range(n)])
    amplitudes, of_frame = np.empty(design.n_frames), state.cluster[design.codes]
    for cluster in range(scalars.n_clusters):
        own = of_frame == cluster
        weights = rng.dirichlet(np.full(n, scalars.beta / n))
        amplitudes[own] = values[_choose(weights, own.sum(), rng)]
    if design.extended:
        state.level[:] = _levels(len(state.level), rng)
        level = state.level[np.arange(design.n_frames) // PERIOD]
        is_open = rng.random(design.n_frames) < prior.level_ratio**level
        amplitudes *= is_open
        state.open_frames[:] = np.bincount(design.codes, is_open)

    spikes = np.flatnonzero(amplitudes)
    occupied, labels = np.unique(amplitudes[spikes], return_inverse=True)
    order = rng.permutation(len(occupied))
    state.atoms[1 + order], state.label[spikes] = occupied, 1 + order[labels]
    state.spike_frames[: len(spikes)] = spikes
    scalars.n_spikes, scalars.n_occupied = len(spikes), len(occupied)
    return state


def draw_trace(design, state, rng):
    scalars, data = state.scalars, design.data
    memory = design.prior.noise_memory if design.extended else scalars.gamma
    drive = rng.normal(0, np.sqrt(scalars.tau2 + data.extra_drive))
    drive[0] += memory * rng.normal(0, math.sqrt(design.prior.initial_variance))
    trace = _mean(design, state) + lfilter([1], [1, -memory], drive)
    weight = np.where(data.noise_weight > 0, data.noise_weight, np.nan)
    return trace + rng.normal(size=design.n_frames) * np.sqrt(scalars.sigma2 / weight)


def statistics(design, state, trace):
    scalars = dict(zip(SCALARS.names, state.scalars.item(), strict=True))
    amplitudes = state.atoms[state.label]
    fires, atoms = amplitudes > 0, state.atoms[1 : scalars["n_occupied"] + 1]
    residuals = np.nan_to_num(trace - _mean(design, state))
    positive = ("sigma2", "tau2", "alpha", "beta", "n_components", "n_zero_atoms")
    return {
        **{name: math.log(value) if name in positive else value for name, value in scalars.items()},
        "baseline squared": scalars["baseline"] ** 2,
        "gamma squared": scalars["gamma"] ** 2,
        "activity": amplitudes.sum(),
        "sum of atoms": atoms.sum(),
        "sum of squared atoms": atoms @ atoms,
        "neighbouring spikes": (fires[1:] & fires[:-1]).sum(),
        "neighbours on one atom": (fires[1:] & (amplitudes[1:] == amplitudes[:-1])).sum(),
        "spikes at the ends": int(fires[0]) + int(fires[-1]),
        "spikes in gaps and at joins": fires[[*design.missing, *design.joins]].sum(),
        "first two groups together": int(state.cluster[0] == state.cluster[1]),
        "largest cluster": np.bincount(state.cluster).max(),
        "residual size": math.log(residuals @ residuals / scalars["sigma2"]),
        "residual roughness": math.log(np.sum(np.diff(residuals) ** 2) / scalars["sigma2"]),
        "residual at spikes": residuals[fires].sum(),
        "residual after spikes": residuals[2:][fires[:-2]].sum(),
        "spikes three apart": (fires[3:] & fires[:-3]).sum(),
        "log rise squared": math.log(scalars["rise"] or 1) ** 2,
        "slow share squared": scalars["slow_share"] ** 2,
        "firing states": state.level.sum(dtype=int),
        "changes of state": np.count_nonzero(np.diff(state.level)),
        "states of spikes": state.level[np.flatnonzero(fires) // PERIOD].sum(dtype=int),
        "open frames": state.open_frames.sum(),
    }


def _mean(design, state):
    scalars = state.scalars
    shape = twins.transient(
        design.n_frames, scalars.gamma, scalars.rise, scalars.slow_share, design.prior.slow_ratio
    )
    return scalars.baseline + np.convolve(state.atoms[state.label], shape)[: design.n_frames]


def _normal(mean_variance, rng):
    return rng.normal(mean_variance[0], math.sqrt(mean_variance[1]))


def _gamma_of_decay(prior, rng):
    mean, variance = prior.logit_gamma
    while True:
        gamma = rng.beta(*prior.gamma)
        if rng.exponential() > (special.logit(gamma) - mean) ** 2 / (2 * variance):
            return gamma


def _levels(n_periods, rng):
    transitions = [rng.dirichlet(row) for row in np.where(np.eye(N_LEVELS), STAY, LEAVE)]
    levels = [rng.integers(N_LEVELS)]
    while len(levels) < n_periods:
        levels.append(_choose(transitions[levels[-1]], None, rng))
    return levels


def _choose(weights, n, rng):
    return np.searchsorted(np.cumsum(weights)[:-1], rng.random(n))


def _gamma(shape_rate, rng):
    return rng.gamma(shape_rate[0], 1 / shape_rate[1])


def _components(prior, rng):
    a, a_pi, b_pi = prior
    return 1 + rng.negative_binomial(a, rng.beta(a_pi, b_pi))


def _slab(rng):
    while (value := _gamma((SHAPE, RATE), rng)) <= FLOOR:
        pass
    return value
