"""fcam keeps to the cores that it was given."""

import pytest

from fcam.processes import cores


@pytest.fixture(autouse=True)
def large_machine(monkeypatch, tmp_path):
    monkeypatch.setattr(cores, "_usable", lambda: 64)
    monkeypatch.setattr(cores, "CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "OWN_CGROUPS", tmp_path / "own")
    for name in cores.SCHEDULER_VARIABLES:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [("SLURM_CPUS_PER_TASK", "4", 4), ("NSLOTS", "1", 1), ("NCPUS", "128", 64), ("NCPUS", "x", 64)],
)
def test_a_scheduler_s_grant(monkeypatch, name, value, expected):
    monkeypatch.setenv(name, value)
    assert cores.available_cores() == expected


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"own": "0::/job/step", "job/cpu.max": "250000 100000", "job/step/cpu.max": "max 1"}, 3),
        ({"own": "0::/", "cpu.max": "max 100000"}, 64),
        ({"own": "3:cpu:/a", "cpu/cpu.cfs_quota_us": "50", "cpu/cpu.cfs_period_us": "100"}, 1),
        ({"own": "3:cpu:/", "cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 64),
    ],
)
def test_a_container_s_quota(tmp_path, files, expected):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.available_cores() == expected
