"""A long JSON request is parsed in pieces, gives what a short one would, and is cheap to refuse."""

import io
import json
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fcam.schemas.batches import BatchRequest
from fcam.schemas.requests import JobRequest
from fcam.schemas.responses import TuningRequest
from fcam_engine import InputError
from fcam_service.http import json_outline, json_parsing
from fcam_service.http.json_parsing import parse_model, parse_with_matrices
from fcam_service.http.problems import Refusal
from fcam_store.config import Config

CONFIG = Config(max_frames=1_000_000, max_trials=5000)

awkward_text = st.text('ab,:[]{}"\\ é\n', max_size=6)
numbers = st.none() | st.integers(-9, 9) | st.floats(-1e6, 1e6)
epochs = st.fixed_dictionaries({"start_s": st.just(1), "stop_s": st.just(2), "label": awkward_text})
requests = st.fixed_dictionaries(
    {
        "name": awkward_text,
        "trace": st.lists(numbers, max_size=30),
        "metadata": st.dictionaries(st.just("trace") | awkward_text, st.lists(awkward_text)),
        "groups": st.lists(awkward_text | st.integers(0, 3), max_size=30),
        "epochs": st.lists(epochs, max_size=4),
        "frame_rate_hz": st.just(30),
    }
)


def in_windows_of(n_bytes, text, model):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_outline, "WINDOW_BYTES", n_bytes)
        patch.setattr(json_parsing, "WINDOW_BYTES", n_bytes)
        return parse_model(text.encode(), model, CONFIG)


def refusal_of(text, model=JobRequest, window=json_outline.WINDOW_BYTES):
    with pytest.raises((InputError, Refusal)) as raised:
        in_windows_of(window, text, model)
    error = raised.value
    return error if isinstance(error, InputError) else error.problem.errors[0]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(requests, st.integers(2, 40), st.sampled_from([None, 1]))
def test_pieces_give_what_the_whole_gives_wherever_they_are_cut(request, window, indent):
    whole = JobRequest.model_validate(request)
    text = "\ufeff" + json.dumps(request, indent=indent, ensure_ascii=False)
    pieced = in_windows_of(window, text, JobRequest)
    np.testing.assert_array_equal(pieced.trace, whole.trace, strict=True)
    np.testing.assert_array_equal(pieced.groups.codes, whole.groups.codes, strict=True)
    assert pieced.groups.labels == whole.groups.labels
    for field in ("name", "metadata", "epochs"):
        assert getattr(pieced, field) == getattr(whole, field)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.lists(numbers, max_size=5), max_size=5), awkward_text, st.integers(2, 40))
def test_a_matrix_is_cut_into_its_rows_wherever_the_windows_end(rows, name, window):
    request = {"name": name, "metadata": {"traces": [[7]]}, "traces": rows, "frame_rate_hz": 30}
    text = json.dumps(request, indent=1).encode()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_outline, "WINDOW_BYTES", window)
        asked, cuts = parse_with_matrices(io.BytesIO(text), BatchRequest, CONFIG, ["traces"])
    assert [json.loads(text[start + 1 : end]) for start, end in pairwise(cuts["traces"])] == rows
    assert (asked.name, asked.metadata, asked.traces) == (name, request["metadata"], [])


def test_pairs_come_in_pieces_too_and_a_repeated_field_counts_once():
    text = '{"values": [9, 9, 9, 9, 9], "values": [null, null, [1, 2], null, [3, NaN]]}'
    expected = [[np.nan] * 2] * 2 + [[1, 2], [np.nan] * 2, [3, np.nan]]
    np.testing.assert_array_equal(in_windows_of(8, text, TuningRequest).values, expected)


@pytest.mark.parametrize(
    "trace, pointer",
    [
        ("[1, 2, 3, 4, 5, 6,]", "/trace"),
        ("[1, 2, 3,, 4, 5, 6]", "/trace"),
        ('[1, 2, 3, 4, 5, "6"]', "/trace/5"),
        ("[1, 2, 3, 4, [5, 6]]", "/trace/4"),
        ("[1, 2, 3, 4, 5, 6}", ""),
        ("[1, 2, 3, 4, 5, 6", ""),
        ("[1, 2, 3, 4, 5, 6] 7", ""),
    ],
)
@pytest.mark.parametrize("window", [3, 5])
def test_a_fault_in_a_long_list_is_found(trace, pointer, window):
    text = f'{{"frame_rate_hz": 30, "trace": {trace}}}'
    assert refusal_of(text, window=window).pointer == pointer


@pytest.mark.parametrize(
    "start, item, end, words",
    [
        ('{"trace": [', "0.1,0.2,", "0]}", "FCAM_MAX_FRAMES"),
        ('{"trace": [', "0.12345,", "true]}", "must be a number"),
        ('{"trace": [[', "0.1,0.2,", "0]]}", "flat list"),
        ('{"trac": [', "0.1,0.2,", "0]}", "spelling"),
        ('{"epochs": [', "{},", "{}]}", "FCAM_MAX_TRIALS"),
        ('{"metadata": {', '"key":0,', '"":0}}', "holds more than"),
        ("[", "0.1,0.2,", "0]", "JSON object"),
    ],
)
def test_a_refused_body_costs_less_than_four_copies_of_itself(start, item, end, words):
    body = (start + item * (6_000_000 // len(item)) + end).encode()
    tracemalloc.start()
    try:
        with pytest.raises((InputError, Refusal), match=words):
            parse_model(body, JobRequest, CONFIG)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert len(body) + peak < 4 * len(body)
