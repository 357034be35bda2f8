from contextlib import closing

import pytest

from fcam_store.config import Config
from fcam_store.schema import prepare
from fcam_store.store import Store


@pytest.fixture
def store(tmp_path):
    """An empty store on SQLite, with no worker, so that the test decides what happens to a job."""
    config = Config(data_dir=tmp_path, database_url=None, broker_url=None, max_queued_jobs=10)
    with closing(Store(config)) as opened:
        prepare(opened, upgrade=True)
        yield opened
