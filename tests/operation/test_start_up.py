"""What stops the service from starting is said plainly, with its remedy."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support.processes import (
    PATIENCE_S,
    ForkedProgram,
    clean_environment,
    free_port,
    run_fcam,
)


def refusal(folder, *arguments, **variables):
    environment = clean_environment(FCAM_CONCURRENCY=1, **variables)
    with closing(ForkedProgram(arguments, folder / "output", environment, folder)) as command:
        assert command.process.wait(PATIENCE_S) == 1, command.log
    assert "Traceback" not in command.log
    return command.log


def test_an_open_address_needs_keys(tmp_path):
    assert "fcam keys create" in refusal(tmp_path, "serve", "--host", "0.0.0.0", "--port", 0)


def test_a_schema_that_is_not_migrated_or_too_new_is_refused(tmp_path):
    database = {"FCAM_DATABASE_URL": f"sqlite:///{tmp_path / 'own.db'}"}
    assert "Run `fcam migrate`" in refusal(tmp_path, "serve", "--port", 0, **database)
    assert run_fcam("migrate", cwd=tmp_path, **database).returncode == 0
    with closing(sqlite3.connect(tmp_path / "own.db", isolation_level=None)) as db:
        db.execute("UPDATE alembic_version SET version_num = '9999'")
    assert "later release" in refusal(tmp_path, "serve", "--port", 0, **database)
    assert "later release" in refusal(tmp_path, "migrate", **database)


def test_a_folder_or_a_port_that_is_taken_is_refused(service, tmp_path):
    taken = refusal(tmp_path, "serve", "--port", 0, "--data-dir", service.data_dir)
    assert "Another fcam is using" in taken
    assert "--port" in refusal(tmp_path, "serve", "--port", service.port)


def test_a_database_that_does_not_answer_is_named_without_its_password(tmp_path):
    url = f"postgresql://fcam:opensesame@127.0.0.1:{free_port()}/fcam"
    message = refusal(tmp_path, "migrate", FCAM_DATABASE_URL=url)
    assert "FCAM_DATABASE_URL" in message
    assert "opensesame" not in message


@pytest.mark.parametrize(
    "variables, words",
    [
        ({}, "needs FCAM_BROKER_URL"),
        ({"FCAM_LEASE_S": "soon"}, "FCAM_LEASE_S"),
        ({"FCAM_BROKER_URL": "opensesame"}, "FCAM_BROKER_URL: give a URL"),
        (
            {"FCAM_DATABASE_URL": "postgresql://a:opensesame@127.0.0.1:x/"},
            "FCAM_DATABASE_URL: give",
        ),
        ({"FCAM_WEBHOOK_HOSTS": "127.0.0.1", "FCAM_WEBHOOK_SECRET": "opensesame"}, "base64"),
    ],
)
def test_a_wrong_setting_is_named_but_not_quoted(tmp_path, variables, words):
    message = refusal(tmp_path, "worker", **variables)
    assert words in message
    assert "opensesame" not in message


def test_the_command_the_client_the_api_and_the_worker_load_no_numba():
    script = (
        "import sys, fcam_cli.main;"
        "assert not {'numpy', 'sqlalchemy', 'fastapi'} & set(sys.modules);"
        "from fcam import Client;"
        "import fcam_cli.hosting, fcam_service.server, fcam_worker.runtime;"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
