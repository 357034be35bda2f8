"""What a release leaves for later ones to honour: `python -m tests.release.snapshots`.

It writes this version's OpenAPI document, a small database, and the answers that the database
gave, into a folder named after the version. Run it last thing before a release. The folders of
earlier releases are never rewritten.
"""

import gzip
import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from fcam_engine.version import __version__
from fcam_store.store import DATABASE_FILE
from tests.support.service import Service, make_key
from tests.support.traces import QUICK, endless_job, small_job, small_trace

FOLDER = Path(__file__).parent / "kept"


def releases():
    return sorted(FOLDER.iterdir())


def write_snapshot():
    target = FOLDER / __version__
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


def _ended_work(service):
    """Run one of everything, and return the paths that describe it."""
    labels = {"groups": ["blank"] * 300 + ["Gitter 45°"] * 300}
    trace = [None, *small_trace()[1:].tolist()]
    job = service.run(small_job(trace=trace, name="cell 1", metadata={"mouse": 7}, **labels))
    traces = [small_trace(1).tolist(), [0] * 600, small_trace(2).tolist()]
    body = {"traces": traces, "frame_rate_hz": 30, "mcmc": QUICK} | labels
    batch = service.run(body, "/v1/batches")
    canceled = service.submit(endless_job())
    service.http.post(f"{canceled}/cancel")
    links = service.get(job)["links"]
    del links["cancel"], links["report"]  # the report's wording is free to improve
    paths = list(links.values())
    paths += [f"{job}/spikes?fdr=0.2", f"{job}/firing-rates?reference=blank"]
    return [*paths, canceled, batch, f"{batch}/summary", f"{batch}/raster"]


def _copy_database(source, target):
    with closing(sqlite3.connect(source)) as db:
        db.execute("PRAGMA journal_mode = DELETE")
        db.execute("VACUUM")
    with source.open("rb") as plain, gzip.GzipFile(target, "wb", mtime=0) as packed:
        shutil.copyfileobj(plain, packed)


if __name__ == "__main__":
    write_snapshot()
