"""How many cores this process was given, which on a cluster is far fewer than the machine has."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

SCHEDULER_VARIABLES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NSLOTS",  # Grid Engine
    "NCPUS",  # PBS Professional
    "PBS_NUM_PPN",  # Torque
    "LSB_DJOB_NUMPROC",  # LSF
)
CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")


def available_cores() -> int:
    """The least that the affinity, a container's quota and a scheduler allow."""
    return max(1, min(_usable(), *_granted(), *_quotas(), sys.maxsize))


def share_of(cores: int, n_fits: int) -> int:
    """How many chains each fit may run at once: the cores that no other fit needs go to them."""
    return max(1, cores // max(1, n_fits))


def _usable() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _granted() -> Iterator[int]:
    """Many schedulers grant cores without enforcing the grant."""
    counts = (os.environ.get(name, "") for name in SCHEDULER_VARIABLES)
    return (int(count) for count in counts if count.isdecimal() and int(count))


def _quotas() -> Iterator[int]:
    """The CPU quotas of this process's control group and of those above it."""
    with suppress(OSError, ValueError):
        for line in OWN_CGROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            within = Path(group.lstrip("/"))
            for folder in (within, *within.parents):
                with suppress(OSError, ValueError):  # no such file, or `max`
                    quota, period = map(int, _quota_and_period(controllers, folder))
                    if quota > 0:
                        yield math.ceil(quota / period)


def _quota_and_period(controllers: str, folder: Path) -> list[str]:
    if not controllers:  # version 2
        return (CGROUPS / folder / "cpu.max").read_text().split()
    names = ("cpu.cfs_quota_us", "cpu.cfs_period_us")
    return [(CGROUPS / controllers / folder / name).read_text() for name in names]
