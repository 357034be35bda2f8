"""The flags that give a calibration, cell types and known spikes."""

import json

import pytest

from fcam import load
from tests.commands.test_analyse import fcam
from tests.support.recordings import QUICK_OPTIONS, write_table
from tests.support.traces import SPIKE_FRAMES

FLAGS = ("--cores", "1", *QUICK_OPTIONS)


def learnt(folder):
    return json.loads((folder / "calibration.json").read_bytes())["neurons"]


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return write_table(tmp_path_factory.mktemp("days") / "day1.csv", names="abcd")


@pytest.fixture(scope="module")
def shared(table):
    """The flags of a run that shares, and its results."""
    known = table.with_name("known.csv")
    known.write_text("neuron,time_s\n" + "".join(f"b,{n / 30 - 0.01}\n" for n in SPIKE_FRAMES))
    flags = ("--calibration", "shared", "--interneuron", "d", "--known-spikes", known, *FLAGS)
    assert fcam("analyse", table, *flags, "--out", table.parent).exit_code == 0
    return flags, table.with_suffix("")


def test_parts_that_run_one_after_another_share_as_one_run_does(table, shared, tmp_path):
    flags, whole = shared
    for number in (1, 2, 1):
        run = fcam("analyse", table, *flags, "--out", tmp_path, "--part", f"{number}/2")
        assert run.exit_code == 0
    assert "already" in run.output
    assert [path.name for path in tmp_path.iterdir()] == ["day1"]
    found = learnt(tmp_path / "day1")
    assert found == learnt(whole)
    assert (found[1]["source"], found[3]["cell_type"]) == ("known_spikes", "interneuron")
    assert "first fitted alone" in (whole / "methods.txt").read_text(encoding="utf-8")


def test_a_watch_gives_a_folders_calibration_to_every_piece(service, shared, tmp_path):
    for seed in (1, 2):
        write_table(tmp_path / "rig" / f"piece{seed}.csv", names="b", seed=seed)
    where = ("--url", service.url, "--out", tmp_path, "--settle", 0, "--once")
    run = fcam("watch", tmp_path / "rig", *where, "--calibration", shared[1], *QUICK_OPTIONS)
    assert run.exit_code == 0
    for piece in ("piece1", "piece2"):
        given = load(tmp_path / piece).neuron("b").summary.settings.calibration
        assert given.model_dump() | {"name": "b"} == learnt(shared[1])[1]


def test_what_is_no_calibration_names_its_flag(table, tmp_path):
    for flag, value, code in [
        ("--calibration", tmp_path, 2),
        ("--calibration", table, 2),
        ("--calibration", "54ed9d53", 1),
        ("--known-spikes", table, 2),
        ("--interneuron", "z", 1),
    ]:
        run = fcam("analyse", table, flag, value, "--out", tmp_path, *FLAGS)
        assert (run.exit_code, flag in run.output) == (code, True), run.output
