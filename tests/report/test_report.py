"""The findings and the methods paragraph say what the results hold, and no more."""

from dataclasses import replace

import pytest
from pydantic import TypeAdapter

from fcam_engine.results import DistributionalClusters, GroupRate, Interval, Summary
from fcam_engine.version import __version__
from fcam_io.report.findings import neuron_findings
from fcam_io.report.merging import merged
from fcam_io.report.methods import methods_paragraph
from tests.support.traces import QUICK, small_job, small_trace


@pytest.fixture(scope="module")
def job(service):
    mcmc = {"iterations": 90, "burn_in": 10, "thin": 2, "chains": 3, "seed": 77}
    priors = {"amplitude": {"shape": 6, "rate": 5.512}}
    return service.run(
        small_job(mcmc=mcmc, priors=priors, fdr=0.02, preprocessing={"baseline": "remove"})
    )


@pytest.fixture(scope="module")
def summary(service, job):
    return TypeAdapter(Summary).validate_python(service.get(f"{job}/result"))


def test_the_methods_state_the_settings_that_were_used(service, job, summary):
    report = service.get(f"{job}/report")
    stated = (
        f"fcam {__version__}",
        "600 frames at 30 Hz",
        "amplitudes ~ Gamma(6, 5.512)",
        "chains: 3; iterations a chain: 90, with a burn-in of 10; thinning: 2; seed: 77",
        "false discovery rate within 2%",
        "D'Angelo et al., 2023",
        summary.preprocessing[0].detail,
    )
    assert [phrase for phrase in stated if phrase not in report["methods"]] == []
    assert "None" not in report["methods"]
    assert "doi:10.1111/biom.13626" in report["references"][0]


def test_a_run_that_did_not_converge_is_never_reported_as_converged(summary):
    assert "did not meet" in methods_paragraph([replace(summary, converged=False)])
    assert "did not" not in methods_paragraph([replace(summary, converged=True)])


def test_a_recording_s_methods_give_ranges_where_its_neurons_differ(service):
    traces = [small_trace().tolist(), (10 * small_trace()).tolist()]
    batch = service.run({"traces": traces, "frame_rate_hz": 30, "mcmc": QUICK}, "/v1/batches")
    rates = [
        service.get(job["links"]["result"])["settings"]["priors"]["amplitude"]["rate"]
        for job in service.get(service.get(batch)["links"]["jobs"])["items"]
    ]
    report = service.get(f"{batch}/report")
    assert f", [{rates[1]:.3g} to {rates[0]:.3g}])" in report["methods"]
    assert report["findings"][0] == "Found 18 spikes in 2 of 2 neurons."


def test_sentences_are_merged_by_their_words():
    neurons = [
        [["fcam 0.1.0 kept 900 draws of sigma2."], ["A 2.5 s window was used."], ["The end."]],
        [["fcam 0.1.0 kept 1,200 draws of sigma2."], ["Nothing was done."], ["The end."]],
        [["fcam 0.1.0 kept 1,000 draws of sigma2."], ["A 30 s window was used."], ["The end."]],
    ]
    assert merged(neurons) == [
        "fcam 0.1.0 kept [900 to 1,200] draws of sigma2.",
        "A [2.5 to 30] s window was used (2 of 3 neurons).",
        "Nothing was done (1 of 3 neurons).",
        "The end.",
        "The 3 neurons were fitted separately; brackets give ranges over them.",
    ]


def findings(summary, rates, partition, converged=True, probability=1.0):
    groups = [GroupRate(label, 10, 1, *[Interval(*rate)] * 3) for label, rate in rates.items()]
    clusters = DistributionalClusters(list(rates), partition, probability, [], [])
    return " ".join(neuron_findings(replace(summary, converged=converged), groups, clusters))


def test_rates_are_ranked_only_when_their_intervals_and_their_clusters_are_apart(summary):
    close = findings(summary, {"a": (1, 0.5, 1.6), "b": (2, 1.5, 2.5)}, [["a"], ["b"]])
    assert "lay between 1 and 2 Hz" in close
    alike = findings(summary, {"a": (1, 1, 1), "b": (2, 2, 2)}, [["a", "b"]])
    assert "lay between 1 and 2 Hz" in alike
    assert "could not be told apart" in alike
    apart = findings(summary, {"a": (1, 0.5, 1.4), "b": (2, 1.5, 2.5)}, [["a"], ["b"]])
    assert "highest under “b” (2 Hz) and lowest under “a” (1 Hz)" in apart
    assert "different under each stimulus (probability above 0.99)" in apart


def test_findings_open_with_a_caution_if_the_chains_did_not_converge(summary):
    assert findings(summary, {"all": (1, 0.5, 2)}, [["all"]], converged=False).startswith(
        "The chains did not"
    )


def test_an_unlikely_grouping_is_not_stated(summary):
    said = findings(summary, dict.fromkeys("ab", (1, 0.5, 2)), [["a", "b"]], probability=0.3)
    assert said.endswith("is likely: the best has probability 0.30.")


def test_hundreds_of_groups_still_make_a_short_sentence(summary):
    labels = [f"trial {n}" for n in range(500)]
    said = findings(summary, dict.fromkeys(labels, (1, 0.5, 2)), [labels[:250], labels[250:]])
    assert "245 others" in said
    assert len(said) < 500
