"""One small study, in the library, by the command and on the service."""

import io
import zipfile
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import fcam
from fcam_cli.main import app
from tests.studies import lab
from tests.support.processes import PATIENCE_S, eventually
from tests.support.service import Api, Service, make_key
from tests.support.traces import ENDLESS

FAST = {"preset": "fast"}
OF_FIRING = ("spike_rate_hz", "response_hz", "responsive")


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    return lab.write_study(tmp_path_factory.mktemp("lab"))


@pytest.fixture(scope="module")
def study(design):
    return fcam.study(design, cores=1, keep=design.parent / "fits", **FAST)


def rows_of(design, n=None):
    rows = pd.read_csv(design).to_dict("records")[:n]
    return [row | {"file": design.parent / row["file"]} for row in rows]


def test_the_drug_halves_the_firing(study):
    (row,) = study.compare(reference="vehicle")
    assert row.ratio_lower < 0.5 < row.ratio_upper < 0.7
    assert (row.condition, row.n_animals, row.n_neurons, row.warnings) == ("drug", 3, 9, "")
    assert study.compare(measure="transient_rate_hz")[0].ratio == pytest.approx(row.ratio, rel=0.05)
    neurons = pd.DataFrame(study.table("neurons"))
    assert neurons.groupby("cell").size().tolist() == [2] * 9
    means = neurons.groupby(["animal", "condition", "sex"], sort=False).spike_rate_hz.mean()
    assert [each.spike_rate_hz for each in study.table("animals")] == pytest.approx(means.tolist())
    assert "paired t-test on their logarithms" in study.report().methods
    given = [study.analysis(n).neuron("a").summary.settings.calibration for n in (0, 1)]
    assert given[0] == given[1] is not None


def test_the_figure_has_the_cells_the_animals_and_the_estimate(study):
    ax = Figure().subplots()
    assert study.plot(ax=ax, reference="drug") is ax
    assert (len(ax.lines), [len(each.get_offsets()) for each in ax.collections]) == (3, [9, 9])
    assert ax.get_xticklabels()[1].get_text().startswith("vehicle\n\u00d71.9")


def test_the_command_saves_it_and_a_new_row_fits_only_its_own_cells(study, design, tmp_path):
    fits, more = design.parent / "fits", design.with_name("more.csv")
    before = set(fits.iterdir())
    lab.write(design.parent / "wash.csv", lab.traces(5, 7))
    more.write_text(design.read_text() + "wash.csv,m0,V1,drug,F\n")
    flags = ["--preset", "fast", "--cores", "1", "--keep", str(fits), "--out", str(tmp_path)]
    refused = CliRunner().invoke(app, ["study", str(more), "--reference", "saline", *flags])
    assert (refused.exit_code, set(fits.iterdir())) == (1, before)
    ran = CliRunner().invoke(app, ["study", str(more), *flags])
    assert ran.exit_code == 0, ran.output
    assert "In “drug” the firing rate was 0.5" in ran.stdout
    assert len(set(fits.iterdir()) - before) == 2 * len(lab.NAMES)
    assert {"figure.pdf", "methods.txt", "animals.csv"} < {p.name for p in tmp_path.glob("more/*")}
    assert fcam.Study.load(tmp_path / "more").table("neurons")[:18] == study.table("neurons")


def test_a_dimmer_mutant_is_warned_of_and_labels_can_be_compared(tmp_path):
    """All fire alike: once at each tone, and never between."""
    onsets, rows = np.cumsum([2, 5, 3, 6, 4, 7, 3, 5, 4, 6, 3, 5]), []
    spikes = np.isin(np.arange(lab.N_FRAMES), onsets * lab.RATE_HZ + 2)
    calcium = np.convolve(spikes, 0.85 ** np.arange(80))[: lab.N_FRAMES]
    for n, (genotype, height) in enumerate([("wt", 1)] * 3 + [("ko", 0.5)] * 3):
        lab.write(tmp_path / f"{n}.csv", lab.traces(0, n) + height * calcium)
        rows.append({"file": tmp_path / f"{n}.csv", "mouse": n, "genotype": genotype})
    tones = [{"start_s": each, "stop_s": each + 1, "label": "tone"} for each in onsets.tolist()]
    study = fcam.study(rows, epochs=tones, cores=1, **FAST)
    rate, response, share = (study.compare(measure=each)[0] for each in OF_FIRING)
    assert (rate.warnings, share.ratio) == ("yardstick_differs", 1)
    assert response.ratio == pytest.approx(rate.ratio, rel=0.05)
    assert "over the noise in “ko” is 0." in " ".join(each.message for each in study.warnings)
    (tone,) = study.compare(reference="none", measure="transient_rate_hz")
    assert (tone.condition, tone.test, tone.difference) == (
        "tone",
        "paired",
        pytest.approx(1, abs=0.03),
    )


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keyed")
    ana, ben = (make_key(folder, owner) for owner in ("ana", "ben"))
    options = {"FCAM_REQUIRE_KEYS": "true", "FCAM_CONCURRENCY": 2}
    with closing(Service(folder, key=ana, **options)) as service:
        service.ben, service.client = Api(service.url, ben), fcam.Client(service.url, api_key=ana)
        yield service


@pytest.fixture(scope="module")
def sent(keyed, design):
    sent = keyed.client.submit_study(design, idempotency_key="once", **FAST)
    return sent.wait(timeout_s=PATIENCE_S)


def test_the_service_gives_what_the_library_does(keyed, sent, study, design):
    assert sent.result().table("neurons") == study.table("neurons")
    path = f"/v1/studies/{sent.id}"
    assert keyed.get(f"{path}/compare", reference="drug") == study.compare(reference="drug")
    assert keyed.get(f"{path}/export", format="json", table="animals") == study.table("animals")
    archive = zipfile.ZipFile(io.BytesIO(keyed.http.get(f"{path}/export?format=zip").content))
    assert "comparison.csv" in archive.namelist()
    assert keyed.http.get(f"{path}/compare?reference=saline").status_code == 422
    assert keyed.client.submit_study(design, idempotency_key="once", **FAST).id == sent.id


def test_it_is_its_owner_s_alone(keyed, sent):
    routes = keyed.get("/openapi.json")["paths"].items()
    own = [(m, path) for path, methods in routes if "/studies/{id}" in path for m in methods]
    assert {keyed.ben.http.request(m, p.format(id=sent.id)).status_code for m, p in own} == {404}
    assert keyed.ben.get("/v1/studies")["items"] == []
    theirs = [{"file": sent.state.batch_ids[0], "animal": 1, "condition": 1}]
    assert keyed.ben.http.post("/v1/studies", json={"design": theirs}).status_code == 422


def test_stored_recordings_are_not_fitted_again_and_are_free_to_go(keyed, sent, study, design):
    pairs = zip(rows_of(design, 4), sent.state.batch_ids, strict=False)
    again = keyed.client.submit_study([row | {"file": id} for row, id in pairs]).wait()
    batches = [keyed.client.batch(id) for id in again.state.batch_ids]
    assert {job.state.attempts for batch in batches for job in batch.jobs()} == {0}
    for batch in batches:
        batch.delete()
    rates = [row.spike_rate_hz for row in again.result().table("neurons")]
    assert rates == [row.spike_rate_hz for row in study.table("neurons")[:12]]
    again.delete()
    assert [each["id"] for each in keyed.get("/v1/studies")["items"]] == [sent.id]


def test_a_part_that_is_deleted_on_the_way_is_left_out_and_said_to_be(keyed, sent, design):
    endless = keyed.client.submit_batch(design.parent / "m0" / "drug.csv", mcmc=ENDLESS, **FAST)
    rows = [
        row | {"file": id} for row, id in zip(rows_of(design), sent.state.batch_ids, strict=True)
    ]
    rows[-1]["file"] = endless.cancel().id
    study = keyed.client.submit_study(rows)
    assert keyed.http.get(f"/v1/studies/{study.id}/compare").json()["code"] == "not_finished"
    eventually(lambda: study.refresh().state.counts.running, "the survey to begin")
    keyed.client.batch(study.state.batch_ids[-1]).delete()
    found = study.result()
    assert found.compare()[0].n_animals == 2
    assert {each.code for each in found.warnings} == {"recording_left_out", "animals_left_out"}
    study.delete()
    assert keyed.http.get(f"/v1/batches/{study.state.batch_ids[0]}").status_code == 404


def test_a_file_that_was_not_sent_is_named_and_nothing_is_kept(keyed, design):
    before = keyed.get("/v1/batches")
    files = [
        ("file", (name, (design.parent / name).read_bytes()))
        for name in ("design.csv", "m0/vehicle.csv")
    ]
    answer = keyed.http.post(
        "/v1/studies", files=files, data={"options": '{"design":"design.csv"}'}
    )
    assert answer.status_code == 422
    assert "Row 3 ('m0/drug.csv')" in answer.json()["errors"][0]["detail"]
    assert keyed.get("/v1/batches") == before
