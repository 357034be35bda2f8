"""The paper's neuron over HTTP, with its preset and by default: `python -m benchmarks.paper`."""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

from benchmarks.recordings import allen_job
from benchmarks.running import print_table
from fcam_engine.compilation import warm_up
from tests.support.service import Service

GROUPS = ("static_grating", "natural_scene", "natural_movie", "spontaneous")


def figures(service: Service, preset: str) -> dict[str, Any]:
    job = service.http.post("/v1/jobs", json=allen_job() | {"preset": preset}).json()
    while job["status"] in ("queued", "running"):
        job = service.http.get(job["links"]["self"], headers={"Prefer": "wait=30"}).json()
    result, rates, clusters = (
        service.get(f"{job['links']['self']}/{part}")
        for part in ("result", "firing-rates", "clusters")
    )
    by_group, groups = {rate["group"]: rate for rate in rates["groups"]}, clusters["distributional"]
    scene, movie = (groups["groups"].index(name) for name in GROUPS[1:3])
    return {
        "gamma": "{mean:.3f} ({lower:.3f}, {upper:.3f})".format(**result["parameters"]["gamma"]),
        "PPS threshold": result["pps_threshold"],
        "Spikes called": result["n_spikes"],
        **{f"Detected rate, {name}": by_group[name]["detected_rate_hz"]["mean"] for name in GROUPS},
        **{f"Rate, {name}": by_group[name]["rate_hz"]["mean"] for name in GROUPS},
        "Partition": groups["partition"],
        "P(scene with movie)": groups["coclustering"][scene][movie],
        "Converged": result["converged"],
        "Seconds of sampling": result["timing"]["sampling_s"],
    }


def main() -> None:
    warm_up()
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Service(Path(folder), FCAM_CONCURRENCY=2)) as service,
    ):
        paper, default = figures(service, "paper"), figures(service, "default")
    print_table(("", "paper", "default"), [(name, paper[name], default[name]) for name in paper])


if __name__ == "__main__":
    main()
