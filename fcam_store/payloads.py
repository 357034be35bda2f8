"""A job's input and result as rows of bytes. The sampling process uses this, so it has no SQL."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from fcam.schemas.inspection import Session
from fcam_engine import Fit, Groups, Settings
from fcam_engine.posterior import Candidates, CountDraws, Frames, Listing
from fcam_engine.responses.options import Schedule, Windows
from fcam_engine.responses.trials import Trials
from fcam_engine.results import Clusters, Diagnostics, FiringRates, Notice, Step, Summary
from fcam_store import codec

T = TypeVar("T")
Row = Mapping[Any, Any]


@dataclass(frozen=True, eq=False)
class JobInput:
    """All that a worker needs to fit one trace."""

    trace: NDArray[np.floating]
    frame_rate_hz: float
    groups: Groups
    settings: Settings
    neuropil: NDArray[np.floating] | None = None
    start_s: float = 0.0
    steps: Sequence[Step] = ()
    """What was done to the trace on its way in. The result lists these before the engine's."""
    warnings: Sequence[Notice] = ()
    """What was doubtful on the way in. The result lists these before the engine's."""
    sessions: Sequence[Session] = ()
    """Where the recording pauses. They turn the result's times into the user's."""
    schedule: Schedule | None = None
    """A single job's trials. They are stored beside it, since the fit does not need them."""


@dataclass(frozen=True)
class _Description:
    frame_rate_hz: float
    start_s: float
    settings: dict[str, Any]
    steps: list[Step]
    warnings: list[Notice]
    sessions: list[Session] = field(default_factory=list)


def pack_input(job: JobInput) -> dict[str, Any]:
    # A request inherits from Settings; its other fields are no settings.
    given = job.settings.model_dump(exclude_unset=True, include=set(Settings.model_fields))
    description = _Description(
        job.frame_rate_hz,
        job.start_s,
        given,
        list(job.steps),
        list(job.warnings),
        list(job.sessions),
    )
    traces = {"trace": job.trace} | ({} if job.neuropil is None else {"neuropil": job.neuropil})
    return {
        "format": codec.FORMAT,
        "description": codec.pack_document(description),
        "labels": codec.pack_groups(job.groups),
        "traces": codec.pack_arrays(traces),
    }


def unpack_input(row: Row) -> JobInput:
    codec.check_format(row["format"])
    description = codec.unpack_document(_Description, row["description"])
    traces = codec.unpack_arrays(row["traces"])
    return JobInput(
        trace=traces["trace"],
        frame_rate_hz=description.frame_rate_hz,
        groups=codec.unpack_groups(row["labels"]),
        settings=Settings.model_validate(description.settings),
        neuropil=traces.get("neuropil"),
        start_s=description.start_s,
        steps=description.steps,
        warnings=description.warnings,
        sessions=description.sessions,
    )


def unpack_sessions(row: Row) -> list[Session]:
    codec.check_format(row["format"])
    return codec.unpack_document(_Description, row["description"]).sessions


@dataclass(frozen=True)
class _Schedule:
    windows: Windows
    labels: tuple[str, ...]
    codes: list[int]
    start_s: list[float]
    stop_s: list[float]


def pack_schedule(schedule: Schedule) -> bytes:
    trials = schedule.trials
    arrays = (trials.codes.tolist(), trials.start_s.tolist(), trials.stop_s.tolist())
    return codec.pack_document(_Schedule(schedule.windows, trials.labels, *arrays))


def unpack_schedule(packed: bytes) -> Schedule:
    kept = codec.unpack_document(_Schedule, packed)
    arrays = (np.array(kept.codes, np.int32), np.array(kept.start_s), np.array(kept.stop_s))
    return Schedule(Trials(kept.labels, *arrays), kept.windows)


@dataclass(frozen=True)
class Partition:
    """The point estimate of the groups' clusters, without the matrices that stand behind it."""

    partition: list[list[str]]
    probability: float


@dataclass(frozen=True)
class Part(Generic[T]):
    """A piece of a result that can be read without the others."""

    column: str
    unpack: Callable[[bytes], T]

    def of(self, row: Row) -> T:
        codec.check_format(row["format"])
        return self.unpack(row[self.column])


def _unpack_fields(kind: Callable[..., T], packed: bytes) -> T:
    return kind(**codec.unpack_arrays(packed))


def _unpack_added(kind: Callable[..., T], folder: str, packed: bytes) -> T | None:
    """A part that shares a column with an older one. Format 1 lacks it."""
    arrays = codec.unpack_arrays(packed, folder)
    return kind(**arrays) if arrays else None


SUMMARY: Part[Summary] = Part("summary", partial(codec.unpack_document, Summary))
RATES: Part[FiringRates] = Part("rates", partial(codec.unpack_document, FiringRates))
PARTITION: Part[Partition] = Part("partition", partial(codec.unpack_document, Partition))
CLUSTERS: Part[Clusters] = Part("clusters", partial(codec.unpack_document, Clusters))
DIAGNOSTICS: Part[Diagnostics] = Part("diagnostics", partial(codec.unpack_document, Diagnostics))
GROUPS = Part("groups", codec.unpack_groups)
LISTING = Part("candidates", partial(_unpack_added, Listing, "listing"))
CANDIDATES = Part("candidates", partial(_unpack_fields, Candidates))
COUNT_DRAWS = Part("rate_draws", partial(_unpack_added, CountDraws, "count_draws"))
RATE_DRAWS = Part("rate_draws", lambda packed: codec.unpack_arrays(packed)["rate_hz"])
SPIKE_RATE_DRAWS = Part(
    "rate_draws", lambda packed: codec.unpack_arrays(packed).get("spike_rate_hz")
)
FRAMES = Part("frames", partial(_unpack_fields, Frames))


def pack_result(fit: Fit, job: JobInput) -> dict[str, Any]:
    summary = replace(
        fit.summary,
        preprocessing=[*job.steps, *fit.summary.preprocessing],
        warnings=[*job.warnings, *fit.summary.warnings],
    )
    clusters = fit.clusters.distributional
    return {
        "format": codec.FORMAT,
        SUMMARY.column: codec.pack_document(summary),
        RATES.column: codec.pack_document(fit.rates),
        PARTITION.column: codec.pack_document(Partition(clusters.partition, clusters.probability)),
        CLUSTERS.column: codec.pack_document(fit.clusters),
        DIAGNOSTICS.column: codec.pack_document(fit.diagnostics),
        GROUPS.column: codec.pack_groups(fit.groups),
        CANDIDATES.column: codec.pack_arrays(
            _fields(fit.candidates) | _fields(fit.listing, "listing.")
        ),
        RATE_DRAWS.column: codec.pack_arrays(
            _present({"rate_hz": fit.rate_draws, "spike_rate_hz": fit.spike_rate_draws})
            | _fields(fit.count_draws, "count_draws.")
        ),
        FRAMES.column: codec.pack_arrays(_fields(fit.frames)),
    }


def unpack_result(row: Row) -> Fit:
    return Fit(
        summary=SUMMARY.of(row),
        rates=RATES.of(row),
        clusters=CLUSTERS.of(row),
        diagnostics=DIAGNOSTICS.of(row),
        groups=GROUPS.of(row),
        frames=FRAMES.of(row),
        candidates=CANDIDATES.of(row),
        rate_draws=RATE_DRAWS.of(row),
        listing=LISTING.of(row),
        count_draws=COUNT_DRAWS.of(row),
        spike_rate_draws=SPIKE_RATE_DRAWS.of(row),
    )


def _fields(arrays: object, prefix: str = "") -> dict[str, NDArray[Any]]:
    return {} if arrays is None else _present(vars(arrays), prefix)


def _present(named: Mapping[str, NDArray[Any] | None], prefix: str = "") -> dict[str, NDArray[Any]]:
    return {prefix + name: values for name, values in named.items() if values is not None}
