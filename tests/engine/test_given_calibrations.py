"""A calibration that travels: to another session, to pieces, from known spikes, in a population."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from fcam_engine import InputError, Settings, fit
from fcam_engine.cell import Calibration
from fcam_engine.population import pooled, survey_settings
from tests.engine.cells import Cell, bursts, poisson
from tests.engine.traces import noise, steps_of, warnings_of

SINGLES = Cell(poisson(1, 150), 150, size=6, decay_s=0.6, rise_s=0.03)
FIVES = replace(SINGLES, times_s=bursts(np.arange(2.0, 148, 5), 5, 0.005))


@pytest.fixture(scope="module")
def whole():
    return SINGLES.fit(30)


@pytest.fixture(scope="module")
def learnt(whole):
    """As a pipeline would keep it."""
    return Calibration.model_validate_json(whole.summary.calibration.model_dump_json())


def total(result):
    return result.summary.n_action_potentials.mean


def test_it_is_in_the_traces_units():
    found = fit(500 + 40 * SINGLES.trace(30), 30).summary.calibration
    assert (found.counts, found.curvature.mean) == ("resolved", 0)
    assert found.noise == pytest.approx(40, rel=0.05)
    assert found.unit_amplitude.lower < 240 < found.unit_amplitude.upper
    assert found.decay_time_s.mean == pytest.approx(0.6, rel=0.1)


def test_bursts_are_counted_in_the_unit_of_an_earlier_session(learnt):
    assert total(FIVES.fit(30)) == pytest.approx(30, rel=0.1)
    result = FIVES.fit(30, calibration=learnt)
    assert total(result) == pytest.approx(150, rel=0.05)
    assert result.summary.counts == "resolved"
    assert "calibration" in steps_of(result)


def test_another_frame_rate_keeps_the_unit(learnt):
    averaged = SINGLES.trace(30, seed=1).reshape(-1, 2).mean(axis=1)
    result = fit(averaged, 15, settings=Settings(calibration=learnt))
    assert total(result) == pytest.approx(150, rel=0.05)
    assert warnings_of(result) == set()


def test_pieces_add_up_even_when_each_passes_its_calibration_on(whole, learnt):
    times_s = []
    for k, piece in enumerate(np.split(SINGLES.trace(30), 5)):
        result = fit(piece, 30, settings=Settings(calibration=learnt), start_s=30 * k)
        times_s += [each.time_s for each in result.action_potentials()]
        learnt = result.summary.calibration
    listed = np.array([each.time_s for each in whole.action_potentials()])
    assert len(times_s) == pytest.approx(len(listed), abs=3)
    assert np.mean(np.abs(listed[:, None] - times_s).min(axis=1) < 0.05) > 0.97


def test_only_a_calibration_shows_that_a_cell_is_silent(learnt):
    alone, given = (fit(noise(), 30, settings=Settings(calibration=c)) for c in (None, learnt))
    assert warnings_of(alone) == {"below_detection"}
    assert alone.summary.calibration.unit_amplitude is None
    assert warnings_of(given) == set()
    assert given.summary.n_action_potentials.upper < 1


CONTRADICTIONS = {
    "in percent": 100 * SINGLES.trace(30, seed=1),
    "three times the gain": 3 * SINGLES.trace(30, seed=1),
    "brighter spikes": replace(SINGLES, size=10).trace(30),
    "dimmer spikes": replace(SINGLES, size=3.5).trace(30),
    "another indicator": replace(SINGLES, decay_s=0.15).trace(30),
}


@pytest.mark.parametrize("kind", CONTRADICTIONS)
def test_a_trace_that_contradicts_it_is_warned_of_and_counted_right(kind, learnt):
    result = fit(CONTRADICTIONS[kind], 30, settings=Settings(calibration=learnt))
    assert "calibration_mismatch" in warnings_of(result)
    assert total(result) == pytest.approx(150, rel=0.15)


def test_one_from_a_trace_without_transients_is_not_used(whole):
    result = SINGLES.fit(30, calibration=fit(noise(), 30).summary.calibration)
    assert warnings_of(result) == {"calibration_mismatch"}
    assert total(result) == total(whole)


@pytest.mark.parametrize(
    "change",
    [
        {"format": 2},
        {"noise": 0},
        {"unit_amplitude": {"mean": 1, "lower": 2, "upper": 3}},
        {"unit_amplitude": {"mean": 0, "lower": 0, "upper": 0}},
        {"decay_time_s": {"mean": 0, "lower": 0, "upper": 0}},
        {"unit": 1},
    ],
)
def test_a_malformed_one_is_refused(change, learnt):
    with pytest.raises(ValidationError):
        Settings(calibration=learnt.model_dump() | change)


def test_values_at_their_limits_compile_nothing_new(learnt):
    from fcam_engine.sampling.kernels.iteration import advance

    extreme = learnt.model.model_copy(
        update={"slow_share": 0.9, "slow_ratio": 100.0, "memory_s": 1e9}
    )
    SINGLES.fit(30, preset="fast", calibration=learnt.model_copy(update={"model": extreme}))
    assert len(advance.signatures) == 1


def test_known_spikes_resolve_what_the_trace_cannot():
    settings = Settings(known_spikes_s=(100 + FIVES.times_s).tolist())
    found = fit(FIVES.trace(30), 30, settings=settings, start_s=100).summary.calibration
    assert (found.source, found.counts) == ("known_spikes", "resolved")
    assert total(SINGLES.fit(30, calibration=found)) == pytest.approx(150, rel=0.05)


def test_known_spikes_measure_the_curvature():
    trains = [poisson(0.3, 150), bursts(poisson(0.15, 150, 1), 6, 0.04)]
    times_s = np.sort(np.concatenate(trains))
    calcium = replace(SINGLES, times_s=times_s).calcium(30)
    trace = calcium + calcium**2 / 30 + noise(n_frames=4500)
    result = fit(trace, 30, settings=Settings(known_spikes_s=times_s.tolist()))
    lone = replace(SINGLES, times_s=poisson(0.3, 150, 5)).calcium(30)
    settings = Settings(calibration=result.summary.calibration)
    assert total(result) == pytest.approx(len(times_s), rel=0.1)
    assert total(fit(lone + lone**2 / 30 + noise(1, 4500), 30, settings=settings)) == pytest.approx(
        45, rel=0.1
    )


def test_spikes_on_another_clock_resolve_nothing():
    result = FIVES.fit(30, known_spikes_s=(FIVES.times_s + 1.7).tolist())
    assert result.summary.counts == "relative"
    assert "known_spikes_mismatch" in warnings_of(result)
    with pytest.raises(InputError, match="outside the recording") as refusal:
        FIVES.fit(30, known_spikes_s=[1.0, 2000.0])
    assert refusal.value.pointer == "/known_spikes_s/1"


def test_a_population_pulls_an_unresolved_unit_and_leaves_a_resolved_one(whole):
    cells = [replace(SINGLES, times_s=poisson(1, 150, seed)) for seed in range(3)] + [FIVES]
    own = [each.fit(30, **dict(survey_settings(Settings()))).summary.calibration for each in cells]
    usual = pooled(own, "principal")
    assert usual == pooled(own[::-1], "principal")
    assert (pooled(own[:2], "principal"), pooled(own, "interneuron")) == (None, None)
    assert 45 < total(FIVES.fit(30, calibration=usual)) < 100
    assert total(SINGLES.fit(30, calibration=usual)) == pytest.approx(total(whole), rel=0.02)
