from contextlib import closing

import pytest

from tests.faults.sites import DeployedSite, EmbeddedSite, SlowJob
from tests.support.receiver import Receiver
from tests.support.requirements import require
from tests.support.servers import servers_installed


@pytest.fixture(scope="session")
def slow_job(service):
    return SlowJob.measured_on(service)


@pytest.fixture(scope="session")
def hooks():
    with closing(Receiver()) as receiver:
        yield receiver


@pytest.fixture(scope="session")
def embedded_site(tmp_path_factory, hooks):
    with closing(EmbeddedSite(tmp_path_factory.mktemp("embedded"), hooks)) as site:
        yield site


@pytest.fixture(scope="session")
def deployed_site(tmp_path_factory, hooks):
    require(servers_installed(), "Redis and PostgreSQL are not installed.")
    with closing(DeployedSite(tmp_path_factory.mktemp("deployed"), hooks)) as site:
        yield site


@pytest.fixture
def embedded(embedded_site):
    return embedded_site.repaired()


@pytest.fixture
def deployed(deployed_site):
    return deployed_site.repaired()


@pytest.fixture(params=["embedded", "deployed"])
def site(request):
    return request.getfixturevalue(request.param)
