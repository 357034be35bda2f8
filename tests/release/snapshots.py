"""What a release leaves for later ones to honour: `python -m tests.release.snapshots VERSION`.

It writes the OpenAPI document, the public names, a small database, and the answers that it gave,
into a folder named after the version. Run it last thing before a release, as often as you like. The
folders of earlier releases are never rewritten. A new format of `save` gets a sample in `saved`.
"""

import gzip
import json
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from packaging.version import Version

import fcam
from fcam import saved
from fcam_store.store import DATABASE_FILE
from tests.release.names import public_names
from tests.support.recordings import write_plane
from tests.support.service import Service, make_key
from tests.support.traces import QUICK, endless_job, small_job, small_trace

FOLDER = Path(__file__).parent / "kept"


def releases():
    return sorted(FOLDER.glob("[0-9]*"), key=lambda folder: Version(folder.name))


def write_snapshot(version):
    if Version(version) < Version(releases()[-1].name):
        sys.exit(f"{version} has been released, and its snapshot stays as it is.")
    target = FOLDER / version
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        key = make_key(Path(scratch), "lab")
        with closing(Service(Path(scratch), key=key)) as service:
            document = service.get("/openapi.json")
            answers = {path: service.get(path) for path in _ended_work(service)}
            blocker = service.submit(endless_job())
            service.await_sampling(blocker)
            unfinished = service.submit(small_job(neuropil=[0.1] * 600, preset="default", fdr=0.1))
            service.program.process.terminate()
            service.program.process.wait()
        _copy_database(service.data_dir / DATABASE_FILE, target / "database.sqlite3.gz")
    # The key opens nothing but this database.
    kept = {"key": key, "blocker": blocker, "unfinished": unfinished, "answers": answers}
    (target / "answers.json.gz").write_bytes(gzip.compress(json.dumps(kept).encode(), mtime=0))
    (target / "openapi.json").write_text(json.dumps(document, indent=1, sort_keys=True) + "\n")
    names = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in public_names().items())
    (target / "names.json").write_text("{\n" + ",\n".join(sorted(names)) + "\n}\n")
    write_saved_sample()


def write_saved_sample():
    """Two neurons with a neuropil and trials, and what they gave."""
    target = FOLDER / "saved" / f"format-{saved.FORMAT}"
    if target.exists():
        return
    with tempfile.TemporaryDirectory() as scratch:
        plane = write_plane(Path(scratch, "plane0"))
        trials = [{"start_s": 1 + 2 * i, "label": f"odor #{i % 2}"} for i in range(8)]
        analysis = fcam.analyse(plane, 30, trials=trials, window_s=(0, 1), mcmc=QUICK)
    tables = {name: analysis.table(name) for name in ("rates", "action_potentials", "trials")}
    analysis.save(target)
    (target / "tables.json.gz").write_bytes(gzip.compress(json.dumps(tables).encode(), mtime=0))


def _ended_work(service):
    """Run one of everything, and return the paths that describe it."""
    labels = {"groups": ["blank"] * 300 + ["Gitter 45°"] * 300}
    trace = [None, *small_trace()[1:].tolist()]
    job = service.run(small_job(trace=trace, name="cell 1", metadata={"mouse": 7}, **labels))
    traces = [small_trace(1).tolist(), [0] * 600, small_trace(2).tolist()]
    trials = [{"start_s": 1 + 2 * i, "stop_s": 2 + 2 * i, "label": 90 * (i % 2)} for i in range(8)]
    body = {"traces": traces, "frame_rate_hz": 30, "mcmc": QUICK, "epochs": trials}
    batch = service.run(body | {"indicator": "GCaMP6f"}, "/v1/batches")
    service.http.put(f"{batch}/trials", json={"window_s": [0, 1.5]}).raise_for_status()
    canceled = service.submit(endless_job())
    service.http.post(f"{canceled}/cancel")
    links = service.get(job)["links"]
    # The last two are worked out when they are asked for, and are free to improve.
    del links["cancel"], links["report"], links["responses"]
    paths = list(links.values())
    paths += [f"{job}/spikes?fdr=0.2", f"{job}/firing-rates?reference=blank"]
    paths += [f"{batch}/{part}" for part in ("summary", "raster", "action-potentials", "trials")]
    return [*paths, canceled, batch]


def _copy_database(source, target):
    with closing(sqlite3.connect(source)) as db:
        db.execute("PRAGMA journal_mode = DELETE")
        db.execute("VACUUM")
    with source.open("rb") as plain, gzip.GzipFile(target, "wb", mtime=0) as packed:
        shutil.copyfileobj(plain, packed)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_snapshot(sys.argv[1])
