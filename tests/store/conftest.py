import re
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import event

from fcam_store.config import Config
from fcam_store.schema import prepare
from fcam_store.store import Store


@pytest.fixture(params=["current", "before 3.35"])
def store(request, tmp_path, monkeypatch):
    """An empty store on SQLite, with no worker, so that the test decides what happens to a job."""
    if old := request.param != "current":
        monkeypatch.setattr(sqlite3.dbapi2, "sqlite_version_info", (3, 26, 0))
    config = Config(data_dir=tmp_path, database_url=None, broker_url=None, max_queued_jobs=10)
    with closing(Store(config)) as opened:
        if old:
            event.listen(opened.engine, "before_cursor_execute", refuse_what_came_later)
        prepare(opened, upgrade=True)
        yield opened


def refuse_what_came_later(connection, cursor, statement, parameters, context, many):
    assert not re.search(r"\bRETURNING\b|\bDROP COLUMN\b", statement), statement
    assert many or len(parameters) <= 999
