"""The public calls name their options, explain them, and show an example that runs."""

import doctest
import inspect
import re
import subprocess
import sys

import numpy as np
import pandas
import pytest

import fcam
from fcam.recordings.intake.later_trials import OPTIONS as OF_A_LOG
from fcam.schemas import responses as asked
from fcam.schemas.batches import BatchOptions
from fcam.schemas.exports import ExportRequest
from fcam.schemas.requests import JobRequest
from fcam_service.pages.examples import example_table
from tests.support.traces import QUICK, small_trace

CALLS = {"read": fcam.read, "analyse": fcam.analyse, "load": fcam.load} | {
    f"{kind.__name__}.{name}": call
    for kind in (fcam.Analysis, fcam.Batch, fcam.Client, fcam.Fit, fcam.Job)
    for name, call in inspect.getmembers(kind, inspect.isfunction)
    if not name.startswith("_")
}


def fields(*schemas):
    return {name for schema in schemas for name in schema.model_fields}


TRIALS = {"trials", "epochs", "events", *OF_A_LOG}
UPLOAD = fields(BatchOptions) | {"trials", "events"}
EXPORT = fields(ExportRequest, asked.TuningOptions) | TRIALS | {"behaviour", "timestamps"}
OF_RESULTS = {
    "responses": fields(asked.BatchResponsesRequest) | TRIALS,
    "ensembles": fields(asked.EnsemblesRequest) | TRIALS,
    "tuning": fields(asked.TuningOptions) | {"behaviour", "timestamps"},
    "action_potentials": EXPORT | {"group"},
    "spikes": EXPORT | {"group"},
    "table": EXPORT | {"name"},
    "export": EXPORT | {"path"},
    "to_pynapple": EXPORT,
    "show": EXPORT,
}
TAKEN = {
    "read": UPLOAD - {"webhook_url"} | {"paths"},
    "analyse": UPLOAD - {"webhook_url"} | {"recording", "exclude", "cores", "progress", "keep"},
    "Client.submit": fields(JobRequest) | {"trials", "idempotency_key"},
    "Client.submit_batch": UPLOAD | {"recording", "idempotency_key"},
    "Client.inspect": UPLOAD | {"recording"},
    "Analysis.refit": fields(asked.BatchRefitRequest) - {"webhook_url"} | TRIALS,
    "Batch.refit": fields(asked.BatchRefitRequest) | TRIALS | {"idempotency_key"},
    "Job.refit": fields(asked.RefitRequest) | TRIALS | {"idempotency_key"},
    "Job.responses": fields(asked.ResponsesRequest) | TRIALS,
    "Job.set_trials": fields(asked.ResponsesRequest) | TRIALS - {"epochs"},
    "Job.tuning": fields(asked.JobTuningOptions) | {"behaviour", "timestamps"},
} | {f"Analysis.{name}": options for name, options in OF_RESULTS.items()}


def parameters(call):
    return {name: p for name, p in inspect.signature(call).parameters.items() if name != "self"}


def test_a_call_takes_what_its_schema_does():
    """If this fails for a new field, give it a line in fcam/keywords.py."""
    assert {name: set(parameters(CALLS[name])) for name in TAKEN} == TAKEN


@pytest.mark.parametrize("name", CALLS)
def test_each_option_is_named_and_has_help_and_the_call_an_example(name):
    text = inspect.getdoc(CALLS[name])
    for option, parameter in parameters(CALLS[name]).items():
        assert parameter.kind != parameter.VAR_KEYWORD
        assert re.search(rf"^    \*?{option}: \S", text, re.MULTILINE), option
    assert ">>> " in text


def test_an_analysis_and_a_batch_take_the_same_calls():
    here, there = (
        {name.partition(".")[2]: list(parameters(CALLS[name])) for name in CALLS if kind in name}
        for kind in ("Analysis.", "Batch.")
    )
    assert set(there["refit"]) - set(here.pop("refit")) == {"idempotency_key", "webhook_url"}
    assert here.items() <= there.items()


def test_the_examples_run(service, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FCAM_URL", service.url)
    monkeypatch.setenv("FCAM_API_KEY", "")
    (tmp_path / "example.csv").write_text(example_table())
    table, options = pandas.read_csv("example.csv"), {"neurons": ["cell 1", "cell 6"]}
    with fcam.Client() as client:
        batch = client.submit_batch("example.csv", mcmc=QUICK, **options).wait()
        analysis = fcam.analyse("example.csv", mcmc=QUICK, cores=1, **options)
        given = {"fcam": fcam, "pandas": pandas, "client": client, "analysis": analysis}
        given |= {"batch": batch, "job": batch.jobs()[0], "fit": analysis.neuron("cell 1")}
        given |= {"trace": table["cell 1"][:600], "speed": np.sin(table.time_s)}
        runner = doctest.DocTestRunner()
        for each in dict.fromkeys([fcam.Client, fcam.Settings, fcam.simulate, *CALLS.values()]):
            text, name = inspect.getdoc(each), each.__qualname__
            runner.run(doctest.DocTestParser().get_doctest(text, dict(given), name, None, None))
    assert runner.tries > 40
    assert runner.failures == 0


@pytest.mark.parametrize(
    ("options", "pointer", "advice"),
    [
        ({"frame_rate": 30}, "/frame_rate", "Did you mean 'frame_rate_hz'?"),
        ({"indicater": "GCaMP6f"}, "/indicater", "Did you mean 'indicator'?"),
        ({"core": 1}, "/core", "Did you mean 'cores'?"),
        ({"mcmc": {"chain": 1}}, "/mcmc/chain", "Did you mean 'chains'?"),
        ({"seed": 1}, "/seed", "It belongs inside 'mcmc'."),
        ({"webhook_url": "x"}, "/webhook_url", "help() lists them."),
    ],
)
def test_a_misspelt_option_gets_the_nearest_right_one(options, pointer, advice):
    with pytest.raises(fcam.FcamError) as raised:
        fcam.analyse(small_trace(), 30, **options)
    assert raised.value.code == "invalid_input"
    assert raised.value.fields == {pointer: f"There is no such field. {advice}"}


def test_the_client_refuses_a_misspelt_option_as_the_service_would(service):
    with fcam.Client(service.url, api_key="") as client:
        with pytest.raises(fcam.FcamError, match="'layout'") as raised:
            client.submit_batch(small_trace(), 30, layuot="neurons_by_frames")
        assert (raised.value.status, list(raised.value.fields)) == (422, ["/options/layuot"])
    with pytest.raises(TypeError, match="'api_key'"):
        fcam.Client(service.url, apikey="")


def test_analysing_and_loading_need_no_client_store_or_worker(tmp_path):
    np.save(tmp_path / "t.npy", small_trace())
    script = (
        f"import sys, fcam; fcam.analyse('t.npy', 30, mcmc={QUICK}).save('saved');"
        "assert fcam.load('saved').action_potentials(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path)
    unwanted = {"fcam.client", "fcam_cli", "fcam_service", "fcam_store", "fcam_worker", "httpx"}
    assert "fcam.analysis" in loaded.split()
    assert not unwanted & set(loaded.split())
