from contextlib import closing

import pytest

from tests.support.processes import events_in
from tests.support.receiver import Receiver
from tests.support.requirements import data_folder, require
from tests.support.service import Service

MOST_ERRORS_SHOWN = 3


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """An answer carries no traceback, so a failed test shows the errors that its service logged."""
    report = yield
    if report.failed:
        fixtures = getattr(item, "funcargs", None) or {}
        folders = [fixtures["tmp_path"]] if "tmp_path" in fixtures else []
        folders += [fixtures["service"].folder] if "service" in fixtures else []
        for log_file in (found for folder in folders for found in folder.rglob("*.log")):
            errors = events_in(log_file.read_text(errors="replace"), level="error")
            for error in errors[-MOST_ERRORS_SHOWN:]:
                report.sections.append((log_file.name, "\n".join(map(str, error.values()))))
    return report


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public recordings, which are no part of this repository."""
    folder = data_folder()
    require(folder.is_dir(), f"There are no recordings in {folder}; set FCAM_DATA.")
    return folder


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """An embedded service that many tests share. Leave no job running on it."""
    shared = Service(tmp_path_factory.mktemp("service"), FCAM_CONCURRENCY=2)
    yield shared
    shared.close()


@pytest.fixture
def start_service(tmp_path):
    """Starts an embedded service in `tmp_path`, with environment variables as keywords."""
    started = []

    def start(**options):
        started.append(Service(tmp_path, **options))
        return started[-1]

    yield start
    for each in started:
        each.close()


@pytest.fixture
def receiver():
    """A webhook receiver. Start the service with `**receiver.settings`."""
    with closing(Receiver()) as listening:
        yield listening
