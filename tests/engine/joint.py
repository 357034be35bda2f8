"""A joint-distribution test of the exact sampler (after Geweke, 2004).

Draw every unknown from the prior and a trace from the model. The unknowns are then a draw from the
posterior of that trace, and must still be one after any number of iterations. So each statistic of
unknowns and trace has the same mean before and after; the replicates are independent, and a plain
z test applies. The prior here is written out from the paper, and shares no code with the sampler.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.signal import lfilter

from fcam_engine.groups import Groups
from fcam_engine.sampling.kernel_data import kernel_data
from fcam_engine.sampling.kernels.iteration import EXACT, Log, advance
from fcam_engine.sampling.kernels.state import SCALARS, Prior, new_scratch, new_state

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
}


def z_scores(design, replicates, seed, sampler_prior=None, iterations=12):
    """Each statistic's z. `sampler_prior` lets a test hand the sampler a wrong one."""
    rng = np.random.default_rng(seed)
    groups = Groups(tuple(map(str, range(design.n_groups))), design.codes.astype(np.int32))
    room = 2 * design.n_frames
    log = Log(
        np.empty(iterations, SCALARS),
        np.zeros(iterations, bool),
        np.empty((0, design.n_groups), np.int32),
        np.empty(room, np.int32),
        np.empty(room, np.uint8),
        np.empty(room, np.float32),
    )
    scratch = new_scratch(kernel_data(np.zeros(design.n_frames), groups))
    changes = []
    for _ in range(replicates):
        state = draw_state(design, rng)
        trace = draw_trace(design, state, rng)
        before = statistics(design, state, trace)
        data = kernel_data(trace, groups, design.joins)
        advance(EXACT, 0, data, sampler_prior or design.prior, state, scratch, rng, log)
        after = statistics(design, state, trace)
        changes.append([after[name] - before[name] for name in before])
    changes = np.array(changes)
    spread = changes.std(axis=0) / math.sqrt(replicates)
    moved = zip(before, changes.mean(axis=0), spread, strict=True)
    return {name: mean / error for name, mean, error in moved if error > 0}


def draw_state(design, rng):
    prior, state = design.prior, new_state(design.n_frames, design.n_groups)
    scalars = state.scalars
    scalars.baseline = rng.normal(prior.baseline[0], math.sqrt(prior.baseline[1]))
    scalars.gamma = rng.beta(*prior.gamma)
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

    spikes = np.flatnonzero(amplitudes)
    occupied, labels = np.unique(amplitudes[spikes], return_inverse=True)
    order = rng.permutation(len(occupied))
    state.atoms[1 + order], state.label[spikes] = occupied, 1 + order[labels]
    state.spike_frames[: len(spikes)] = spikes
    scalars.n_spikes, scalars.n_occupied = len(spikes), len(occupied)
    state.step_sizes[:] = 0.7
    return state


def draw_trace(design, state, rng):
    scalars, spread = state.scalars, math.sqrt(design.prior.initial_variance)
    drive = state.atoms[state.label] + rng.normal(0, math.sqrt(scalars.tau2), design.n_frames)
    drive[list(design.joins)] += rng.normal(0, spread, len(design.joins))
    drive[0] += scalars.gamma * rng.normal(0, spread)
    trace = scalars.baseline + _decayed(drive, scalars.gamma)
    trace += rng.normal(0, math.sqrt(scalars.sigma2), design.n_frames)
    trace[list(design.missing)] = np.nan
    return trace


def statistics(design, state, trace):
    scalars = dict(zip(SCALARS.names, state.scalars.item(), strict=True))
    amplitudes = state.atoms[state.label]
    fires, atoms = amplitudes > 0, state.atoms[1 : scalars["n_occupied"] + 1]
    residuals = np.nan_to_num(trace - scalars["baseline"] - _decayed(amplitudes, scalars["gamma"]))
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
    }


def _decayed(drive, gamma):
    return lfilter([1], [1, -gamma], drive)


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
