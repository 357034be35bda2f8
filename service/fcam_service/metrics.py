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

from fcam_store.job_counts import DURATION_BOUNDS_S, JobCount, read_backlog, read_counts
from fcam_store.states import ENDED
from fcam_store.store import Store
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
        counts = read_counts(self._store)
        yield from _counters(counts)
        yield _durations([count for count in counts if count.event == "succeeded"])


def _counters(counts: list[JobCount]) -> Iterator[Metric]:
    events: Counter[str] = Counter()
    reasons: Counter[str] = Counter()
    for count in counts:
        events[count.event] += count.total
        if count.event == "failed":
            reasons[count.reason] += count.total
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


def _durations(counts: list[JobCount]) -> Metric:
    buckets = [
        (str(float(bound)), sum(count.total for count in counts if count.bucket <= position))
        for position, bound in enumerate(DURATION_BOUNDS_S)
    ]
    return HistogramMetricFamily(
        "fcam_job_duration_seconds",
        "From the start of a job that succeeded to its end.",
        buckets=[*buckets, ("+Inf", sum(count.total for count in counts))],
        sum_value=sum(count.seconds for count in counts),
    )
