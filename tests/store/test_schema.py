from contextlib import closing

from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from fcam_store.config import Config
from fcam_store.schema import prepare
from fcam_store.store import Store
from fcam_store.tables import metadata


def differences(**settings):
    """How a migrated database differs from the tables that the code expects."""
    with closing(Store(Config(broker_url=None, **settings))) as store:
        prepare(store, upgrade=True)
        with store.read() as db:
            return compare_metadata(MigrationContext.configure(db), metadata)


def test_sqlite_asks_macos_for_a_true_sync(store):
    with store.read() as db:
        assert db.exec_driver_sql("PRAGMA fullfsync").scalar() == 1


def test_the_migrations_match_the_tables_and_can_run_twice(tmp_path):
    folder = tmp_path / "100% odd? name #1"
    assert differences(data_dir=folder, database_url=None) == []
    assert differences(data_dir=folder, database_url=None) == []
