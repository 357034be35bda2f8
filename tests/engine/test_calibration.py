"""The quick form of `python -m benchmarks.calibration`."""

import math

import pytest

from tests.engine.coverage import coverage, reliability, trial
from tests.engine.joint import DESIGNS, EXTENDED, PRIOR, z_scores
from tests.engine.traces import SHORT_RUN

LIMIT = 4.5
"""Chance passes it once in 700 runs of these two hundred statistics."""

# A wrong prior in the sampler is a wrong factor in its ratios, and needs no recompiling.
BROKEN = {
    "alpha without its Jacobian": (PRIOR._replace(alpha=(2.0, 1.5)), "alpha"),
    "beta without its Jacobian": (PRIOR._replace(beta=(3.0, 0.7)), "beta"),
    "tau2 without its Jacobian": (PRIOR._replace(calcium_precision=(3.0, 0.8)), "tau2"),
    "splits of atoms twice as likely": (
        PRIOR._replace(amplitude_log_constant=PRIOR.amplitude_log_constant + math.log(2)),
        "n_occupied",
    ),
}
BROKEN_EXTENSIONS = {
    "a pull on the rise": (EXTENDED._replace(log_rise=(1.3, 0.4)), "rise"),
    "a pull on the slow share": (EXTENDED._replace(logit_slow_share=(0.0, 0.6)), "slow_share"),
    "firing states too alike": (EXTENDED._replace(level_ratio=0.6), "open frames"),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_sampler_keeps_the_joint_distribution(design):
    scores = z_scores(DESIGNS[design], replicates=2000, seed=0)
    assert len(scores) >= 25
    assert {name: z for name, z in scores.items() if abs(z) > LIMIT} == {}


@pytest.mark.parametrize("fault", BROKEN | BROKEN_EXTENSIONS)
def test_a_broken_acceptance_ratio_is_caught(fault):
    prior, statistic = (BROKEN | BROKEN_EXTENSIONS)[fault]
    design = DESIGNS["complete" if fault in BROKEN else "extended"]
    scores = z_scores(design, replicates=1200, seed=0, sampler_prior=prior)
    assert abs(scores[statistic]) > LIMIT


def test_pps_is_calibrated_and_the_intervals_cover():
    trials = [trial(seed, SHORT_RUN) for seed in range(40)]
    for n_frames, pps, fired in reliability(trials):
        assert abs(pps - fired) < 4 * math.sqrt(pps * (1 - pps) / n_frames) + 0.005
    assert min(coverage(trials).values()) >= 0.8
    assert sum(each.false_calls for each in trials) < 0.065 * sum(each.calls for each in trials)
