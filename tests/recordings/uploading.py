"""Posting recordings to a running service."""

import json

import numpy as np

from tests.recordings.writers import npy
from tests.support.traces import QUICK, small_trace

EPOCHS = [{"start_s": 10, "stop_s": 20, "label": "grating"}]


def small_traces(n_neurons=3):
    return np.array([small_trace(seed) for seed in range(n_neurons)])


def small_batch(n_neurons=3, **fields):
    return {"traces": small_traces(n_neurons).tolist(), "frame_rate_hz": 30, "mcmc": QUICK} | fields


def upload(api, files=None, path="/v1/batches", events=None, headers=None, **options):
    """`files` is one file's content, or a dict from names to contents."""
    if files is None:
        files, options = npy(small_traces()), {"frame_rate_hz": 30, "mcmc": QUICK} | options
    named = files if isinstance(files, dict) else {"traces.dat": files}
    parts = [("file", item) for item in named.items()]
    parts += [("events", ("events.tsv", events))] if events else []
    return api.http.post(path, files=parts, data={"options": json.dumps(options)}, headers=headers)


def finished(api, answer):
    """The path of an accepted batch, once it has succeeded."""
    assert answer.status_code == 202, answer.text
    batch = api.wait(answer.headers["Location"])
    assert batch["status"] == "succeeded", batch
    return answer.headers["Location"]


def pointer_of(answer):
    assert answer.status_code == 422, answer.text
    assert answer.headers["Content-Type"] == "application/problem+json"
    return answer.json()["errors"][0]["pointer"]
