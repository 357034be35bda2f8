"""The fits of one recording, wherever they are kept: in the service's database or in a folder."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fcam.recordings.labels import timeline
from fcam.schemas.inspection import Reading
from fcam.schemas.jobs import LabelledSpan
from fcam.schemas.states import Failure, Status
from fcam_engine import Groups
from fcam_engine.posterior import Candidates, CountDraws, Frames, Listing
from fcam_engine.responses.options import Schedule
from fcam_engine.results import Clusters, Diagnostics, FiringRates, Summary


class Partition(Protocol):
    partition: list[list[str]]
    probability: float


class Result:
    """The parts of one neuron's fit. Each is unpacked when it is first used."""

    summary: Summary
    rates: FiringRates
    partition: Partition
    clusters: Clusters
    diagnostics: Diagnostics
    groups: Groups
    candidates: Candidates
    frames: Frames
    rate_draws: NDArray[np.float32]
    spike_rate_draws: NDArray[np.float32] | None
    listing: Listing | None
    count_draws: CountDraws | None

    def __init__(self, unpack: Callable[[str], Any]) -> None:
        self._unpack = unpack

    def __getattr__(self, part: str) -> Any:
        if part.startswith("_"):
            raise AttributeError(part)
        value = self._unpack(part)
        setattr(self, part, value)
        return value


@dataclass(frozen=True)
class Member:
    """One neuron of the recording."""

    name: str
    job_id: str
    status: Status
    error: Failure | None
    result: Result | None
    """Once its fit has succeeded."""


@dataclass(eq=False)
class Experiment(ABC):
    id: str
    name: str | None
    status: Status
    created_at: float
    reading: Reading
    metadata: dict[str, Any] = field(default_factory=dict)

    @abstractmethod
    def members(self, *parts: str, offset: int = 0, limit: int | None = None) -> Iterator[Member]:
        """The neurons in order, a few in memory at a time, with these `parts` of each `Result`."""

    @abstractmethod
    def labels(self) -> Groups | None:
        """Each frame's label, which all the neurons share. None if no neuron is left."""

    def schedule(self) -> Schedule | None:
        """The trials and windows as they were given, on the frames' clock, if any were."""
        return None

    @cached_property
    def epochs(self) -> list[LabelledSpan]:
        groups, reading = self.labels(), self.reading
        if groups is None:
            return []
        return timeline(groups, reading.frame_rate_hz, reading.start_s, reading.sessions).epochs


class View(Experiment):
    """Another experiment, but for what a subclass changes."""

    def __init__(self, whole: Experiment) -> None:
        super().__init__(**{each.name: getattr(whole, each.name) for each in fields(whole)})
        self._whole = whole

    def members(self, *parts: str, offset: int = 0, limit: int | None = None) -> Iterator[Member]:
        return self._whole.members(*parts, offset=offset, limit=limit)

    def labels(self) -> Groups | None:
        return self._whole.labels()

    def schedule(self) -> Schedule | None:
        return self._whole.schedule()
