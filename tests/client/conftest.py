import pytest

from fcam import Client


@pytest.fixture(scope="module")
def client(service):
    with Client(service.url, api_key="") as connected:
        yield connected
