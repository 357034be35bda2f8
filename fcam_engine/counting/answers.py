"""What a fit says of action potentials, with the doubt in its yardstick."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.counting.counts import Counts
from fcam_engine.counting.dense import Dense, clarity_of, dense_firing, unseen_count
from fcam_engine.counting.listing import list_candidates
from fcam_engine.finished_fit import CountDraws, Listing
from fcam_engine.groups import Groups
from fcam_engine.results import Interval
from fcam_engine.sampling.draws import Draws
from fcam_engine.sampling.posterior import Posterior
from fcam_engine.signals import Trace

KEPT_DRAWS = 32
ENDS = 1.3
"""In standard deviations. A tenth of the draws lie at each end of a doubt, since a linear
indicator is no rarity."""
HIDDEN = 2.0
"""Where a share s of the firing is dense, the count may be 1 + 2 s times as high again."""
FEWEST_SEEN = 3
MOST_UNSEEN_HZ = 20.0
"""Real cells fire this fast with no transient to show for it."""


@dataclass(frozen=True, eq=False)
class ActionPotentialSummary:
    total: Interval
    of_frame: Trace
    rates: list[Interval | None]
    observed_s: Trace
    listing: Listing
    draws: CountDraws
    tilts: Trace
    """Draws x groups of a factor on each rate, from the doubts that do not cancel in a ratio."""
    clarity: float
    below_detection: bool


def summarise_counts(
    calibrated: CalibratedTrace, posterior: Posterior, counts: Counts, rng: np.random.Generator
) -> ActionPotentialSummary:
    yardstick, groups = counts.yardstick, posterior.model.groups
    dense = dense_firing(calibrated, posterior, counts)
    seen = counts.of_group.sum(axis=1)
    unseen = unseen_count(calibrated, posterior, counts)
    below_detection = unseen is not None and bool(seen.mean() < max(unseen, FEWEST_SEEN))
    spread_out = dense.share * seen + max((unseen or 0) - seen.mean(), 0)
    of_frame = (1 - dense.share) * counts.of_frame + spread_out.mean() * dense.course
    in_groups = np.bincount(groups.codes, dense.course)
    of_group = (1 - dense.share) * counts.of_group + np.outer(spread_out, in_groups)

    unit, seconds = yardstick.unit, calibrated.observed_s(groups)
    down, up = unit.mean / unit.upper, unit.mean / unit.lower
    up *= 1 if yardstick.resolved else 1 + HIDDEN * dense.share
    tilts = _tilts(counts, dense, groups, rng)
    columns = np.column_stack([of_group.sum(axis=1), of_group])
    mean = columns.mean(axis=0)
    columns[:, 1:] *= np.resize(tilts, of_group.shape)
    lower, upper = _limits(mean, columns, down, up)
    # What is spread out may all be another group's, or no firing at all.
    lower = np.minimum(lower, np.append(seen.mean(), counts.of_group.mean(axis=0)))
    lower[1:] *= np.quantile(counts.of_group, 0.025, axis=0) > 0
    if below_detection:
        lower[:], upper = 0, np.maximum(upper, MOST_UNSEEN_HZ * np.append(seconds.sum(), seconds))
    total, *of_groups = (Interval(*row) for row in np.column_stack([mean, lower, upper]).tolist())
    return ActionPotentialSummary(
        total=total,
        of_frame=of_frame,
        rates=[
            own.times(1 / s) if s else None
            for own, s in zip(of_groups, seconds.tolist(), strict=True)
        ],
        observed_s=seconds,
        listing=list_candidates(calibrated, posterior, counts),
        draws=_count_draws(posterior.draws, counts, dense, spread_out, rng),
        tilts=tilts,
        clarity=clarity_of(calibrated, counts),
        below_detection=below_detection,
    )


def _limits(mean: Trace, draws: Trace, down: float, up: float) -> tuple[Trace, Trace]:
    """Of each column, with its draws' and the unit's doubts added in squares."""
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    lower = np.maximum(mean - np.hypot(mean - lower, mean * (1 - down)), lower * down)
    return np.minimum(lower, mean), mean + np.hypot(upper - mean, mean * (up - 1))


def _tilts(counts: Counts, dense: Dense, groups: Groups, rng: np.random.Generator) -> Trace:
    """Each group's share of the count under other curvatures, drifts and dense shares, over the
    share that it was given."""
    events, curvature, drift = counts.events, counts.yardstick.curvature, counts.yardstick.drift
    if len(groups.labels) == 1:
        return np.ones((1, 1))
    codes, in_groups = groups.codes[events.frames], np.bincount(groups.codes, dense.course)
    bare = counts.of_frame[events.frames] / events.weights(curvature.mean, drift.mean)

    def shares(curvature: float, drift: float, share: float) -> Trace:
        jumps = np.bincount(codes, bare * events.weights(curvature, drift), len(in_groups))
        return np.asarray((1 - share) * jumps / (jumps.sum() + 1e-300) + share * in_groups + 1e-9)

    def drawn(quantiles: Trace, lower: float, middle: float, upper: float) -> Trace:
        return np.interp(quantiles, [-ENDS, 0, ENDS], [lower, middle, upper])

    # Curvature and the dense share both flatten a contrast, so they are doubted together.
    flattening = _normal_quantiles(KEPT_DRAWS, rng)
    others = zip(
        drawn(flattening, *np.sqrt([curvature.lower, curvature.mean, curvature.upper])) ** 2,
        drawn(_normal_quantiles(KEPT_DRAWS, rng), drift.lower, drift.mean, drift.upper),
        drawn(flattening, 0, dense.share, min(2 * dense.share, 1)),
        strict=True,
    )
    return np.array([shares(*each) for each in others]) / shares(
        curvature.mean, drift.mean, dense.share
    )


def _count_draws(
    draws: Draws, counts: Counts, dense: Dense, spread_out: Trace, rng: np.random.Generator
) -> CountDraws:
    running = np.cumsum(dense.course)
    all_frames, all_counts = [], []
    for draw, own in draws.spread_over(KEPT_DRAWS):
        frames, numbers = draws.frames[own], (1 - dense.share) * counts.of_jump[own]
        if n_dense := min(math.ceil(spread_out[draw]), len(running)):
            marks = (np.arange(n_dense) + rng.random(n_dense)) * (running[-1] / n_dense)
            frames, at = np.unique(np.append(frames, running.searchsorted(marks)), False, True)
            both = np.append(numbers, np.full(n_dense, spread_out[draw] / n_dense))
            numbers = np.bincount(at, both).astype(np.float64)
        all_frames.append(frames[numbers > 0])
        all_counts.append(numbers[numbers > 0])
    scale = np.exp(counts.yardstick.unit.spread * _normal_quantiles(len(all_frames), rng))
    return CountDraws(
        np.cumsum([len(frames) for frames in all_frames]),
        np.concatenate(all_frames).astype(np.int32),
        np.concatenate(all_counts).astype(np.float32),
        (scale / scale.mean()).astype(np.float32),
    )


def _normal_quantiles(n: int, rng: np.random.Generator) -> Trace:
    """In random order."""
    return np.asarray(ndtri((rng.permutation(n) + 0.5) / n))
