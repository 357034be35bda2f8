"""Requests that overlap, as those of a neuron's page do."""

import sys
from concurrent.futures import ThreadPoolExecutor

from fcam_service.routes.jobs import RESULTS
from tests.support.traces import small_job

# A collection that runs a finaliser lets other threads in. Here every collection does.
WITH_SLOW_COLLECTIONS = """
import gc, time
import fcam_service.server, fcam_worker.runtime
from fcam_cli.main import main
gc.callbacks.append(lambda phase, info: time.sleep(0.0005))
gc.set_threshold = lambda *_: None  # as often as Python collects by itself
main()
"""


def test_results_are_read_side_by_side_while_garbage_is_collected(start_service):
    service = start_service(
        command=lambda *arguments: [sys.executable, "-c", WITH_SLOW_COLLECTIONS, *arguments],
        FCAM_MAX_CHILDREN=1,
    )
    job = service.run(small_job())
    paths = [f"{job}/{part}" for part in RESULTS] * 10

    with ThreadPoolExecutor(len(RESULTS)) as threads:
        together = list(threads.map(service.get, paths))

    assert together == [service.get(path) for path in paths]
