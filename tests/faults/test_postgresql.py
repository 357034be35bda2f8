"""What only PostgreSQL does, on the server that the deployed site already runs."""

import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import select

from fcam_store import leases, tables
from fcam_store.config import Config
from fcam_store.end_of_job import end_finished_batches, end_jobs
from fcam_store.jobs import get_job
from fcam_store.schema import prepare
from fcam_store.store import UNAVAILABLE, Store
from tests.store.test_life_of_a_job import RESULT, batch, batch_status, claim, rows, single
from tests.support.processes import PATIENCE_S


@contextmanager
def empty_store(deployment, encoding="UTF8"):
    name = f"db_{uuid.uuid4().hex}"
    deployment.postgres.sql(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
    url = deployment.environment("migrate")["FCAM_DATABASE_URL"].rpartition("/")[0]
    with closing(Store(Config(database_url=f"{url}/{name}", broker_url=None))) as store:
        yield store


@pytest.fixture
def store(deployed):
    with empty_store(deployed.api) as opened:
        prepare(opened, upgrade=True)
        yield opened


def test_a_sql_ascii_database_migrates_and_keeps_any_text(deployed):
    with empty_store(deployed.api, "SQL_ASCII") as store:
        prepare(store, upgrade=True)
        assert get_job(store, "lab", single(store, "Zelle 45° 細胞")).name == "Zelle 45° 細胞"


def test_our_own_limit_on_idle_transactions_counts_as_unavailable(store):
    with pytest.raises(UNAVAILABLE, match="idle-in-transaction"), store.write() as db:
        db.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 20")
        time.sleep(1)
        db.execute(select(1))
    assert single(store)


def test_jobs_of_one_batch_end_and_renew_without_waiting_for_each_other(store):
    batch(store, "cell", 2)
    slow, quick = claim(store), claim(store)
    with ThreadPoolExecutor(1) as pool, store.write() as db:
        end_jobs(db, slow.held, "succeeded")
        renewal = pool.submit(leases.renew, store, {slow: (None, 0.0), quick: (None, 0.0)})
        assert renewal.result(PATIENCE_S) == set()
        assert pool.submit(leases.succeed, store, quick, RESULT).result(PATIENCE_S)
    assert batch_status(store) == "queued"
    end_finished_batches(store)
    assert (batch_status(store), rows(store, tables.webhooks)) == ("succeeded", 1)
