"""The package installs and runs outside the checkout, from a wheel and from a git URL.

The new environment borrows this one's dependencies, so the tests need no network.
"""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

import fcam
from tests.support.requirements import ROOT, require

pytestmark = pytest.mark.release

SOURCES = ("fcam", "fcam_engine", "fcam_cli", "fcam_store", "migrations", "service", "worker")
PACKAGES = ["fcam", "fcam_cli", "fcam_engine", "fcam_service", "fcam_store", "fcam_worker"]
SCRIPT = """\
import fcam
analysis = fcam.analyse({recording!r}, **{options!r})
analysis.export("here.csv")
analysis.save("saved")
"""
LATER = """\
import fcam
analysis = fcam.load("saved")
analysis.export("loaded.csv")
first = analysis.recording.names[0]
assert analysis.refit(neurons=[first]).neuron(first).rates == analysis.neuron(first).rates
print(*(source.name for source in analysis.provenance.sources), *analysis.spike_rate_hz.shape)
"""


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    """Built from the source distribution, as a package index's would be."""
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT, cwd=folder)
    (built,) = folder.glob("*.whl")
    return built


def git_url(folder):
    """A repository of the sources as they are now, committed or not."""
    require(shutil.which("git"), "git is not installed.")
    repository = folder / "repository"
    for name in SOURCES:
        shutil.copytree(ROOT / name, repository / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, repository)
    git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Sources"]):
        run(*git, *step, cwd=repository)
    return f"git+{repository.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_analyses_a_file_in_python_and_through_the_service(
    source, tmp_path, start_service, shared_data
):
    prefix = tmp_path / "environment"
    venv.create(prefix, symlinks=True)
    paths = sysconfig.get_paths(vars={"base": prefix, "platbase": prefix})
    python, command = (f"{paths['scripts']}/{name}" for name in ("python", "fcam"))
    # A folder named in a .pth file is searched, but the .pth files in it are not read.
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    run(python, "-m", "pip", "install", *options, source(tmp_path), cwd=tmp_path)
    installed = Path(paths["purelib"])
    assert [each.name for each in sorted(installed.glob("*/")) if "-" not in each.name] == PACKAGES
    for name in ("service.py", "worker.py", "migrations.py"):
        (tmp_path / name).touch()
    script = f"import {', '.join(PACKAGES)}; print(*(m.__file__ for m in [{', '.join(PACKAGES)}]))"
    assert run(python, "-c", script, cwd=tmp_path).count(str(prefix)) == len(PACKAGES)

    recording = str(shutil.copy(shared_data / "lab_files" / "allen_74_cells.mat", tmp_path))
    options = {"frame_rate_hz": 30, "preset": "fast"}
    (tmp_path / "script.py").write_text(SCRIPT.format(recording=recording, options=options))
    run(python, "script.py", cwd=tmp_path)
    service = start_service(command=lambda *arguments: [command, *arguments], FCAM_CONCURRENCY=2)
    with fcam.Client(service.url, api_key="") as client:
        batch = client.submit_batch(recording, **options).wait()
        served = pd.read_csv(batch.export(tmp_path / "served.csv")).drop(columns="job_id")
        assert "<script" in batch.export(tmp_path / "report.html").read_text()
    assert served.equals(pd.read_csv(tmp_path / "here.csv").drop(columns="job_id"))
    assert served.spike_rate_hz.max() > 0
    assert served.status.tolist() == ["succeeded"] * 74

    Path(recording).unlink()
    assert run(python, "-c", LATER, cwd=tmp_path).startswith("allen_74_cells.mat 74 ")
    assert (tmp_path / "loaded.csv").read_bytes() == (tmp_path / "here.csv").read_bytes()
    static = ROOT / "service" / "fcam_service" / "pages" / "static"
    for file in filter(Path.is_file, static.rglob("*")):
        assert service.http.get(f"/static/{file.relative_to(static).as_posix()}").is_success
