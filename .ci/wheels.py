"""Check that fcam installs from wheels alone on each platform that it names: `make wheels`.

pip resolves for another platform, but reads markers as if for this one, so they are read here.
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
GLIBC = range(17, 29)  # RHEL 8 has 2.28
PLATFORMS = {
    ("win32", "AMD64"): ["win_amd64"],
    ("win32", "ARM64"): ["win_arm64"],
    ("darwin", "arm64"): ["macosx_14_0_arm64"],
    ("darwin", "x86_64"): ["macosx_13_0_x86_64"],
    **{
        ("linux", machine): [f"manylinux2014_{machine}"]
        + [f"manylinux_2_{minor}_{machine}" for minor in GLIBC]
        for machine in ("x86_64", "aarch64")
    },
}
WITHOUT_NUMBA = {("darwin", "x86_64", "3.14"), ("win32", "ARM64", "3.11")}


def applying(lines: list[str], environment: dict[str, str]) -> list[str]:
    requirements = [Requirement(line) for line in lines if line[:1].isalpha()]
    return [
        str(each).partition(";")[0]
        for each in requirements
        if each.marker is None or each.marker.evaluate(environment)
    ]


def fault_on(system: str, machine: str, python: str, wanted: list[str]) -> str | None:
    environment = {
        "sys_platform": system,
        "platform_machine": machine,
        "python_version": python,
        "python_full_version": f"{python}.0",
    }
    pins = applying((ROOT / "constraints.txt").read_text().splitlines(), environment)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pins.txt").write_text("\n".join(pins))
        command = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary", ":all:"]
        command += ["--python-version", python, "--constraint", "pins.txt"]
        command += [f"--platform={tag}" for tag in PLATFORMS[system, machine]]
        command += applying(wanted, environment)
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    errors = [line[:200] for line in done.stderr.splitlines() if not line.startswith("WARNING")]
    return "\n".join(errors) if done.returncode else None


def main() -> int:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["nwb"]
    prefix = "Programming Language :: Python :: "
    pythons = [line.removeprefix(prefix) for line in project["classifiers"] if prefix in line]
    n_faults = 0
    for system, machine in PLATFORMS:
        for python in pythons:
            if (system, machine, python) in WITHOUT_NUMBA:
                continue
            fault = fault_on(system, machine, python, wanted)
            print(f"{system} {machine}, Python {python}: {fault or 'wheels'}", flush=True)
            n_faults += fault is not None
    return n_faults


if __name__ == "__main__":
    sys.exit(main())
