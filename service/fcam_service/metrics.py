"""Prometheus metrics. All come from the database, so one scrape of any API covers every worker."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from fcam_store.states import ENDED
from fcam_store.store import Store
from fcam_store.tallies import DURATION_BOUNDS_S, Tally, read_backlog, read_tallies
from fcam_store.workers import live_workers


class StoreCollector(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        backlog, workers = read_backlog(self._store), live_workers(self._store)
        for name, meaning, value in (
            ("queue_depth", "Jobs that are queued.", backlog.queued),
            ("oldest_queued_job_age_seconds", "0 if none is queued.", backlog.oldest_queued_s),
            ("jobs_running", "Jobs that are running.", backlog.running),
            ("workers", "Workers that are alive.", len(workers)),
            ("worker_slots", "Jobs that can run at once.", sum(each.slots for each in workers)),
            ("webhooks_pending", "Webhook calls not yet delivered.", backlog.webhooks),
        ):
            yield GaugeMetricFamily(f"fcam_{name}", meaning, value)
        tallies = read_tallies(self._store)
        yield from _counters(tallies)
        yield _durations([tally for tally in tallies if tally.event == "succeeded"])


def _counters(tallies: list[Tally]) -> Iterator[Metric]:
    events: Counter[str] = Counter()
    reasons: Counter[str] = Counter()
    for tally in tallies:
        events[tally.event] += tally.total
        if tally.event == "failed":
            reasons[tally.reason] += tally.total
    ended = CounterMetricFamily("fcam_jobs_ended", "Jobs that have ended.", labels=["status"])
    for status in ENDED:
        ended.add_metric([status], events[status])
    failures = CounterMetricFamily("fcam_job_failures", "Failed jobs by cause.", labels=["code"])
    for code, total in reasons.items():
        failures.add_metric([code], total)
    yield ended
    yield failures
    yield CounterMetricFamily(
        "fcam_job_retries", "Attempts lost with a process.", events["retried"]
    )


def _durations(tallies: list[Tally]) -> Metric:
    buckets = [
        (str(float(bound)), sum(tally.total for tally in tallies if tally.bucket <= position))
        for position, bound in enumerate(DURATION_BOUNDS_S)
    ]
    return HistogramMetricFamily(
        "fcam_job_duration_seconds",
        "From the start of a job that succeeded to its end.",
        buckets=[*buckets, ("+Inf", sum(tally.total for tally in tallies))],
        sum_value=sum(tally.seconds for tally in tallies),
    )
