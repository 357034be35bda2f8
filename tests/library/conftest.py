"""One small experiment, fitted once on this machine and once by the service."""

import numpy as np
import pytest

import fcam
from tests.support.experiment import write_experiment
from tests.support.traces import QUICK

SETTINGS = {"frame_rate_hz": 30, "mcmc": QUICK, "indicator": "GCaMP6f"}


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """Two more neurons fire to `left` and two to `right`, which makes two ensembles."""
    written = write_experiment(tmp_path_factory.mktemp("experiment"))
    traces = np.load(written.traces)
    alike = np.random.default_rng(2).normal(traces[[0, 1, 0, 1]], 0.05)
    np.save(written.traces, np.vstack([traces, alike]))
    return written


@pytest.fixture(scope="session")
def kept(tmp_path_factory):
    return tmp_path_factory.mktemp("kept")


@pytest.fixture(scope="session")
def analysis(files, kept):
    return fcam.analyse(files.traces, events=files.events, keep=kept, cores=1, **SETTINGS)


@pytest.fixture(scope="session")
def client(service):
    with fcam.Client(service.url, api_key="") as connected:
        yield connected


@pytest.fixture(scope="session")
def batch(client, files):
    return client.submit_batch(files.traces, events=files.events, **SETTINGS).wait()


@pytest.fixture
def no_fitting(monkeypatch):
    monkeypatch.setattr("fcam.processes.ChildPool.borrow", lambda _: pytest.fail("It fitted."))
