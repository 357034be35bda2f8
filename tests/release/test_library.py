"""Scripts written for an earlier release keep working, and its folders open."""

import gzip
import json
import pickle
import tarfile

import pytest

import fcam
from fcam import saved
from tests.release.compatibility import lost_values
from tests.release.names import breaks, public_names
from tests.release.snapshots import FOLDER
from tests.support.traces import SPIKE_FRAMES


@pytest.mark.parametrize(
    "kept", sorted(FOLDER.glob("*/names.json")), ids=lambda path: path.parent.name
)
def test_its_public_names_take_the_same_arguments(kept):
    assert list(breaks(json.loads(kept.read_text()), public_names())) == []


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        (lambda names: names.pop("fcam.read"), "fcam.read is gone"),
        (lambda names: names["fcam.analyse"].pop(), "fcam.analyse has lost"),
        (lambda names: names["fcam.Client.submit"].reverse(), "has moved trace"),
        (lambda names: names["fcam.read"].append(["x", "KEYWORD_ONLY", True]), "needs x"),
    ],
)
def test_the_comparison_of_names_finds_a_break(change, verdict):
    change(changed := public_names())
    assert verdict in " ".join(breaks(public_names(), changed))


@pytest.mark.parametrize("format", range(1, saved.FORMAT + 1))
def test_a_saved_analysis_of_every_format_opens_whole(format, tmp_path):
    folder = FOLDER / "saved" / f"format-{format}"
    analysis = fcam.load(folder)
    tables = json.loads(gzip.decompress((folder / "tables.json.gz").read_bytes()))
    for name, rows in tables.items():
        assert rows and list(lost_values(rows, analysis.table(name))) == []
    assert analysis.recording.neuropil.shape == analysis.spike_rate_hz.shape == (2, 600)
    assert "F.npy" in " ".join(source.name for source in analysis.provenance.sources)
    assert "odor #1" in analysis.export(tmp_path / "rates.csv").read_text(encoding="utf-8")


def test_a_folder_of_results_without_fits_gives_its_tables_and_says_what_to_do(tmp_path):
    with tarfile.open(FOLDER / "0.2.0" / "results.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    results = pickle.loads(pickle.dumps(fcam.load(tmp_path / "day")))
    assert repr(results) == "<Analysis 'day.csv': 2 of 2 neurons fitted>"
    spikes = [(spike.neuron, spike.frame) for spike in results.spikes()]
    assert spikes == [(name, frame) for name in ("=a", "7") for frame in SPIKE_FRAMES]
    cells = [(row.group, row.rate_hz, row.converged) for row in results.firing_rates()]
    assert cells == [(row.group, row.rate_hz, row.converged) for row in results.table("rates")]
    assert results.trials()[1] == {"start_s": 3, "stop_s": 4, "label": "90"}
    assert results._repr_html_().startswith("<iframe")
    for ask in (results.refit, lambda: results.spikes(fdr=0.01), lambda: results.neuron("7")):
        with pytest.raises(fcam.FcamError, match="analyse the recording again") as raised:
            ask()
        assert raised.value.code == "needs_refit"
