"""What a fit says of action potentials, with the doubt in the unit."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.counting.counts import Counts
from fcam_engine.counting.dense import dense_part
from fcam_engine.counting.listing import list_candidates
from fcam_engine.posterior import CountDraws, Listing
from fcam_engine.results import Interval
from fcam_engine.sampling.draws import Draws
from fcam_engine.sampling.posterior import Posterior
from fcam_engine.signals import Trace

KEPT_DRAWS = 32
Z = 1.96
RESOLVED_SLACK = 0.17
"""The standard deviation of a resolved count's log from what the model leaves out, unless the
transients are ideal."""
LINEAR_SLACK = 0.03
HIDDEN = 2.0
"""Where a share s of the firing is dense, the count may be 1 + 2 s times as high again."""


@dataclass(frozen=True, eq=False)
class ActionPotentialSummary:
    unit: Interval
    """In standard units."""
    total: Interval
    of_frame: Trace
    rates: list[Interval | None]
    observed_s: Trace
    listing: Listing
    draws: CountDraws


def summarise_counts(
    calibrated: CalibratedTrace,
    posterior: Posterior,
    counts: Counts,
    rng: np.random.Generator,
) -> ActionPotentialSummary:
    unit, codes = counts.unit, posterior.model.groups.codes
    share, spread_out = dense_part(calibrated, posterior.calcium, counts)
    totals = counts.of_group.sum(axis=1)
    of_frame = (1 - share) * counts.of_frame + share * totals.mean() * spread_out
    of_group = (1 - share) * counts.of_group
    of_group += share * np.outer(totals, np.bincount(codes, spread_out))

    slack = LINEAR_SLACK if calibrated.found.estimates.ideal else RESOLVED_SLACK
    doubt = math.hypot(unit.spread, slack) if unit.resolved else unit.spread
    down, up = math.exp(-Z * doubt), math.exp(Z * doubt) * (1 + HIDDEN * share)
    seconds = calibrated.observed_s(posterior.model.groups)
    rates = _intervals(of_group / np.where(seconds > 0, seconds, 1), down, up)
    return ActionPotentialSummary(
        unit=Interval(unit.amplitude, unit.amplitude / up, unit.amplitude / down),
        total=_intervals(totals[:, None], down, up)[0],
        of_frame=of_frame,
        rates=[rate if time else None for rate, time in zip(rates, seconds, strict=True)],
        observed_s=seconds,
        listing=list_candidates(calibrated, posterior, counts),
        draws=_count_draws(posterior.draws, counts, share, spread_out, doubt, rng),
    )


def _intervals(draws: Trace, down: float, up: float) -> list[Interval]:
    """Of each column, with its draws' and the unit's doubts added in squares."""
    mean, (lower, upper) = draws.mean(axis=0), np.quantile(draws, [0.025, 0.975], axis=0)
    lower = np.maximum(mean - np.hypot(mean - lower, mean * (1 - down)), lower * down)
    upper = mean + np.hypot(upper - mean, mean * (up - 1))
    return [Interval(*row) for row in np.stack([mean, np.minimum(lower, mean), upper], 1).tolist()]


def _count_draws(
    draws: Draws,
    counts: Counts,
    share: float,
    spread_out: Trace,
    doubt: float,
    rng: np.random.Generator,
) -> CountDraws:
    running = np.cumsum(spread_out)
    all_frames, all_counts = [], []
    for draw, own in draws.spread_over(KEPT_DRAWS):
        frames, numbers = draws.frames[own], (1 - share) * counts.of_jump[own]
        if n_dense := math.ceil(dense := share * counts.of_group[draw].sum()):
            marks = (np.arange(n_dense) + rng.random(n_dense)) * (running[-1] / n_dense)
            frames, at = np.unique(np.append(frames, running.searchsorted(marks)), False, True)
            both = np.append(numbers, np.full(n_dense, dense / n_dense))
            numbers = np.bincount(at, both).astype(np.float64)
        all_frames.append(frames[numbers > 0])
        all_counts.append(numbers[numbers > 0])
    quantiles = ndtri((rng.permutation(len(all_frames)) + 0.5) / len(all_frames))
    scale = np.exp(doubt * quantiles)
    return CountDraws(
        np.cumsum([len(frames) for frames in all_frames]),
        np.concatenate(all_frames).astype(np.int32),
        np.concatenate(all_counts).astype(np.float32),
        (scale / scale.mean()).astype(np.float32),
    )
