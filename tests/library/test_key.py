"""Kept fits outlast an edit to the engine only if it cannot change them."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fcam.fits.key import ENGINE, digest_of_model

A_FIT = """\
import sys, fcam_engine
from tests.support.traces import QUICK, small_trace
fcam_engine.fit(small_trace(), 30, ["a", "b"] * 300, settings=fcam_engine.Settings(mcmc=QUICK))
for name, module in sys.modules.items():
    if name.startswith("fcam_engine.") and not hasattr(module, "__path__"):
        print(module.__file__)
"""


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(ENGINE, tmp_path / "engine", ignore=shutil.ignore_patterns("*.pyc"))


def test_an_edit_to_the_tuning_keeps_the_key_and_one_to_the_settings_changes_it(copy):
    for name, kept in (("responses/tuning.py", True), ("settings.py", False)):
        with (copy / name).open("a") as file:
            file.write("EDITED = True\n")
        assert (digest_of_model.__wrapped__(copy) == digest_of_model(ENGINE)) == kept


def test_every_module_that_a_fit_loads_is_in_the_key(monkeypatch):
    ran = subprocess.check_output([sys.executable, "-c", A_FIT], cwd=ENGINE.parent, text=True)
    loaded = {Path(line) for line in ran.splitlines()} - {ENGINE / "simulation.py"}
    read, read_bytes = set(), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read.add(path) or read_bytes(path))
    digest_of_model.__wrapped__(ENGINE)
    assert len(loaded) > 50
    assert loaded - read == set()
