"""Programs written for an earlier release keep working, and what it stored opens whole."""

import copy
import gzip
import json
import sqlite3
from contextlib import closing

import pytest
from alembic import command
from alembic.config import Config as AlembicConfig
from sqlalchemy import MetaData, Table, create_engine, text

from fcam_store.store import DATABASE_FILE
from tests.release.compatibility import ApiChange, lost_values
from tests.release.snapshots import releases
from tests.support.processes import run_fcam
from tests.support.requirements import ROOT, require
from tests.support.servers import Postgres, servers_installed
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


@each_release
def test_its_database_gives_its_answers_and_its_queue_runs(release, start_service, tmp_path):
    kept, database = kept_by(release), unpacked_database(release, tmp_path / "data")
    assert_opens_whole(start_service(key=kept["key"], FCAM_REQUIRE_KEYS="true"), kept)
    with closing(sqlite3.connect(database)) as db:
        assert db.execute("PRAGMA foreign_key_check").fetchall() == []
        assert db.execute("PRAGMA auto_vacuum").fetchone() == (2,)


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
    for path, answer in kept["answers"].items():
        assert list(lost_values(answer, service.get(path), path)) == []
    (batch,) = service.get("/v1/batches")["items"]
    for part in ("report", "export?format=npz"):
        assert service.http.get(f"{batch['links']['self']}/{part}").status_code == 200
    assert service.metrics()['fcam_jobs_ended_total{status="succeeded"}'] >= 3
    service.http.post(f"{kept['blocker']}/cancel")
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
