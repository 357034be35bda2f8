"""Programs written for an earlier release keep working, and what it stored opens whole."""

import copy
import gzip
import json
import sqlite3
from contextlib import closing
from operator import attrgetter, methodcaller

import numpy as np
import pandas as pd
import pytest
from alembic import command
from alembic.config import Config as AlembicConfig
from sqlalchemy import MetaData, Table, create_engine, text

import fcam
from fcam_store.store import DATABASE_FILE
from tests.release.compatibility import ApiChange, lost_values
from tests.release.snapshots import releases
from tests.support.processes import run_fcam
from tests.support.requirements import ROOT, require
from tests.support.servers import Postgres, servers_installed
from tests.support.service import Service
from tests.support.traces import SPIKE_FRAMES

each_release = pytest.mark.parametrize("release", releases(), ids=lambda folder: folder.name)


def document_of(release):
    return json.loads((release / "openapi.json").read_text())


def unpacked_database(release, folder):
    folder.mkdir()
    packed = (release / "database.sqlite3.gz").read_bytes()
    (folder / DATABASE_FILE).write_bytes(gzip.decompress(packed))
    return folder / DATABASE_FILE


def kept_by(release):
    return json.loads(gzip.decompress((release / "answers.json.gz").read_bytes()))


@pytest.fixture(scope="module", params=releases(), ids=lambda folder: folder.name)
def upgraded(request, tmp_path_factory):
    """Today's service on a release's database."""
    folder, kept = tmp_path_factory.mktemp("upgraded"), kept_by(request.param)
    database = unpacked_database(request.param, folder / "data")
    with closing(Service(folder, key=kept["key"], FCAM_REQUIRE_KEYS="true")) as service:
        yield service, kept, database


def test_its_database_gives_its_answers_and_its_queue_runs(upgraded):
    service, kept, database = upgraded
    assert_opens_whole(service, kept)
    with closing(sqlite3.connect(database)) as db:
        assert db.execute("PRAGMA foreign_key_check").fetchall() == []
        assert db.execute("PRAGMA auto_vacuum").fetchone() == (2,)


def test_its_batch_exports_and_loads_and_claims_no_rate_that_it_lacks(upgraded, tmp_path):
    import pynwb

    service, kept, _ = upgraded
    (summary,) = (answer for path, answer in kept["answers"].items() if path.endswith("/summary"))
    stored = [rate for neuron in summary["neurons"] for rate in neuron["rates"]]
    means, counted = [rate["rate_hz"]["mean"] for rate in stored], "spike_rate_hz" in stored[0]

    flags = ("--export", "npz", "--export", "mat", "--export", "nwb", "--out", tmp_path / "out")
    ran = run_fcam("fetch", summary["id"], *flags, FCAM_URL=service.url, FCAM_API_KEY=kept["key"])
    assert ran.returncode == 0, ran.stderr
    (folder,) = (tmp_path / "out").iterdir()
    rates = pd.read_csv(folder / "rates.csv").query("status == 'succeeded'")
    assert rates.rate_hz.tolist() == pytest.approx(means)
    assert set(rates.spike_rate_hz.notna()) == {counted}
    assert np.load(folder / "results.npz")["rate_hz"].ravel().tolist() == means
    assert pynwb.validate(path=str(folder / "results.nwb")) == []
    with fcam.Client(service.url, api_key=kept["key"]) as client:
        for results in (client.batch(summary["id"]), fcam.load(folder)):
            assert [row.rate_hz for row in results.firing_rates()] == means
            for ask in (methodcaller("action_potentials"), attrgetter("spike_rate_hz")):
                if counted:
                    assert len(ask(results))
                    continue
                with pytest.raises(fcam.FcamError) as refusal:
                    ask(results)
                assert refusal.value.code == "needs_refit"


@pytest.mark.release
def test_the_first_releases_database_migrates_on_postgresql_too(start_service, tmp_path):
    require(servers_installed(), "PostgreSQL is not installed.")
    release = releases()[0]
    with closing(Postgres("fcam", "secret")) as postgres:
        url = f"postgresql://fcam:secret@127.0.0.1:{postgres.port}/postgres"
        copy_to_postgresql(unpacked_database(release, tmp_path / "old"), url)
        assert run_fcam("migrate", cwd=tmp_path, FCAM_DATABASE_URL=url).returncode == 0
        kept = kept_by(release)
        service = start_service(key=kept["key"], FCAM_REQUIRE_KEYS="true", FCAM_DATABASE_URL=url)
        assert_opens_whole(service, kept)
        service.close()


def copy_to_postgresql(database, url):
    """The same rows, in the tables that the release's own revisions make there."""
    source = create_engine(f"sqlite:///{database}")
    target = create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
    with source.connect() as old, target.begin() as new:
        config = AlembicConfig(attributes={"connection": new})
        config.set_main_option("script_location", str(ROOT / "migrations"))
        command.upgrade(config, old.scalar(text("SELECT version_num FROM alembic_version")))
        tables = MetaData()
        tables.reflect(old, only=lambda name, _: name != "alembic_version")
        for table in tables.sorted_tables:
            if rows := old.execute(table.select()).mappings().all():
                new.execute(Table(table.name, MetaData(), autoload_with=new).insert(), rows)
            if "seq" in table.c:
                sequence = f"pg_get_serial_sequence('{table.name}', 'seq')"
                new.execute(text(f"SELECT setval({sequence}, max(seq)) FROM {table.name}"))
    target.dispose()


def assert_opens_whole(service, kept):
    service.http.post(f"{kept['blocker']}/cancel")
    for path, answer in kept["answers"].items():
        assert list(lost_values(answer, service.get(path), path)) == []
    (batch,) = service.get("/v1/batches")["items"]
    for part in ("report", "export?format=npz"):
        assert service.http.get(f"{batch['links']['self']}/{part}").status_code == 200
    assert service.metrics()['fcam_jobs_ended_total{status="succeeded"}'] >= 3
    assert service.wait(kept["unfinished"])["status"] == "succeeded"
    called = service.get(f"{kept['unfinished']}/spikes")
    assert (called["fdr"], [spike["frame"] for spike in called["spikes"]]) == (0.1, SPIKE_FRAMES)


@each_release
def test_its_api_is_still_there(release, service):
    assert list(ApiChange(document_of(release), service.get("/openapi.json")).breaks()) == []


@pytest.mark.parametrize(
    "model, change, verdict",
    [
        ("Job", lambda job: job["properties"].update(new={"type": "string"}), None),
        ("Job", lambda job: job["properties"].pop("progress"), "progress is gone"),
        ("Spike", lambda spike: spike["properties"]["frame"].update(type="string"), "another type"),
        ("Interval", lambda interval: interval["required"].remove("lower"), "now optional"),
        ("JobRequest", lambda request: request["required"].append("name"), "now required"),
        ("JobRequest", lambda request: request["properties"]["fdr"].update(maximum=0.1), "less"),
        ("JobRequest", lambda request: request["properties"]["preset"]["enum"].pop(), "less"),
    ],
)
def test_the_comparison_of_documents_tells_an_addition_from_a_break(model, change, verdict):
    old = document_of(releases()[0])
    new = copy.deepcopy(old)
    change(new["components"]["schemas"][model])
    breaks = " ".join(ApiChange(old, new).breaks())
    assert verdict in breaks if verdict else not breaks


def test_the_comparison_of_answers_tells_an_addition_from_a_loss():
    old = {"a": [{"b": 1.0}], "c": "x"}
    assert list(lost_values(old, {"a": [{"b": 1.0, "new": 2}], "c": "x"})) == []
    assert list(lost_values(old, {"a": [{"b": 1.1}]})) == ["/a/0/b", "/c"]
