"""The comparison, of rates that are made up. Nothing is fitted here."""

import numpy as np
import pytest
from scipy import stats

import fcam
from benchmarks import studies as benchmark
from fcam.fits.sharing import Survey
from fcam.studies.calibrating import Calibrations
from fcam.studies.contents import StudyContents, plan_of
from fcam.studies.design import design_of
from fcam.studies.matching import Regions
from fcam.studies.measures import Measured
from fcam_engine.cell import Estimate


def study_of(*recordings, **columns):
    """Each recording is (animal, condition, its cells' rates). `columns` have an item for each."""
    rows, regions, measured = [], [], []
    for n, (animal, condition, rates) in enumerate(recordings):
        own = {name: values[n] for name, values in columns.items()}
        values = {"spike_rate_hz": rates, "observed_s": 100.0, "noise": own.pop("noise", 1.0)}
        names = [f"c{i}" for i in range(len(rates))]
        tables = {name: np.ones((len(rates), 2)) * np.c_[each] for name, each in values.items()}
        rows.append({"file": n, "animal": animal, "condition": condition} | own)
        regions.append(Regions(names, [], []))
        nothing = [None] * len(rates), [""] * len(rates)
        measured.append(Measured(names, *nothing, ["all"], tables, 30, "0", "default", []))
    return fcam.Study(StudyContents(plan_of(design_of(rows), regions, ["all"], None), measured))


def genotypes(wt, ko, **columns):
    kinds = [("wt", rate) for rate in wt] + [("ko", rate) for rate in ko]
    recordings = [(n, kind, [0.5 * rate, 1.5 * rate]) for n, (kind, rate) in enumerate(kinds)]
    return study_of(*recordings, **columns)


@pytest.mark.parametrize(("ko", "test"), [([1, 2, 1.5], "student"), ([1, 2, 1.5, 0.4], "welch")])
def test_it_is_the_t_test_on_the_logarithms_of_the_animals_means(ko, test):
    (row,) = genotypes([3, 4, 6], ko).compare(reference="wt")
    expected = stats.ttest_ind(np.log(ko), np.log([3, 4, 6]), equal_var=test == "student")
    assert [row.ratio_lower, row.ratio_upper] == pytest.approx(
        np.exp(expected.confidence_interval())
    )
    assert (row.p, row.test) == (pytest.approx(expected.pvalue), test)
    assert (row.n_animals, row.n_neurons) == (3 + len(ko), 6 + 2 * len(ko))


@pytest.mark.parametrize("paired", [True, False])
def test_three_animals_make_few_false_claims_and_hold_the_truth(paired):
    rng = np.random.default_rng(0)
    null, real = (
        [
            benchmark.compared(benchmark.simulated(rng, 3, (5, 30), paired, ratio), paired)
            for _ in range(n_studies)
        ]
        for ratio, n_studies in ((1, 2000), (0.5, 500))
    )
    assert 0.02 < np.mean([each.p < 0.05 for each in null]) <= 0.07
    assert np.mean([each.estimate.lower < 0.5 < each.estimate.upper for each in real]) >= 0.92


def test_only_cells_and_animals_that_are_in_both_conditions_are_paired():
    recordings = [(n, "vehicle", [2, 4 + n]) for n in range(4)]
    recordings += [(n, "drug", [1, 2 + n / 2, 50]) for n in range(3)]
    study = study_of(*recordings, field=["f"] * 7)
    (row,) = study.compare()
    assert (row.ratio, row.test, row.n_animals, row.n_neurons) == (
        pytest.approx(0.5),
        "paired",
        3,
        6,
    )
    assert "The animal '3' is in only one" in study.warnings[0].message


def test_neither_a_busy_cell_nor_silent_ones_hide_the_typical_change():
    vehicle, drug = [2] * 8 + [200] + [0] * 20, [1] * 8 + [200] + [0] * 20
    recordings = [(n, c, rates) for n in range(2) for c, rates in (("v", vehicle), ("d", drug))]
    assert study_of(*recordings, field=["f"] * 4).compare()[0].ratio == pytest.approx(
        0.54, abs=0.01
    )


def test_a_claim_about_one_animal_says_so():
    study = study_of(("m", "vehicle", [2, 4, 6]), ("m", "drug", [1, 2.2, 2.9]), field=["f"] * 2)
    report = study.report()
    assert (report.comparisons[0].n_animals, report.comparisons[0].warnings) == (1, "one_animal")
    assert report.findings[-1] == "This is a claim about that animal, and about no other."


def test_another_column_is_compared_or_is_the_unit():
    study = genotypes([3, 4, 6, 5], [1, 2, 1.5, 1], litter=list("aabbccdd"), sex=list("FMFMFMFM"))
    assert study.compare(by="litter")[0].n_animals == 4
    assert study.compare(reference="M") == study.compare(reference="M", by="sex")
    assert study.compare(reference="M")[0].condition == "F"
    for question, message in [
        ({"reference": "WT "}, "The design has 'wt', 'ko'"),
        ({"by": "cage"}, "no column 'cage'"),
        ({"measure": "spike_rate"}, "Did you mean 'spike_rate_hz'"),
        ({"measure": "responsive"}, "give no responsive"),
        ({"label": "tone"}, "one of 'all'"),
    ]:
        with pytest.raises(fcam.FcamError, match=message):
            study.compare(**question)


def test_silence_gives_a_bound_and_several_conditions_an_adjusted_p():
    rates = {"vehicle": 2, "ttx": 0, "wash": 1.8}
    study = study_of(*[(n, c, [r * (1 + n * r)]) for c, r in rates.items() for n in range(3)])
    ttx, wash = study.compare()
    assert 0 < ttx.ratio < 0.01
    assert (ttx.warnings, wash.warnings) == ("near_zero", "")
    assert [ttx.p_adjusted, wash.p_adjusted] == [2 * ttx.p, max(wash.p, 2 * ttx.p)]


def test_a_noisier_condition_is_warned_of_and_a_like_one_is_not():
    rates = [3, 4, 6], [1, 2, 1.5]
    assert not genotypes(*rates, noise=[1, 1.2, 0.9, 1.1, 1, 1.2]).warnings
    (warning,) = genotypes(*rates, noise=[1, 1.2, 0.9, 1.5, 1.7, 1.6]).warnings
    assert warning.message.startswith("The noise in “ko” is 1.6 times that in “wt”")


def survey(unit, n_events):
    one = Estimate.around(1, 0.1)
    kinetics = dict.fromkeys(["curvature", "decay_time_s", "rise_time_s"], one)
    unit = unit and one.times(unit)
    return Survey(
        counts="relative",
        frame_rate_hz=30,
        noise=1,
        unit_amplitude=unit,
        n_events=n_events,
        **kinetics,
    )


def test_a_cell_takes_its_busiest_calibration_and_the_others_one_steady_prior():
    cells = [{"x": "x", "y": "y", "a": "a", "b": "b"}, {"x": "x", "y": "y", "c": "c"}]
    first = [survey(2, 5), survey(None, 9), survey(4.9, 1), survey(5, 1)]
    surveys = [
        dict(enumerate(first)),
        dict(enumerate([survey(3, 6), survey(7, 1), survey(5.1, 1)])),
    ]
    found = Calibrations(cells, surveys)
    assert [found.of(n, i, None).unit_amplitude.mean for n in (0, 1) for i in (0, 1)] == [
        3,
        7,
        3,
        7,
    ]
    assert found.of(0, 2, None) == found.of(1, 2, None)
    assert (found.of(0, 2, None).source, found.of(0, 2, "interneuron")) == ("population", None)
    more = Calibrations([*cells, {"d": "d"}], [*surveys, {0: survey(5.2, 1)}])
    assert more.of(0, 2, None) == found.of(0, 2, None)
