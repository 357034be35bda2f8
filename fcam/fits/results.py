"""A fit as a row of bytes, whose parts can be read one by one."""

import io
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any, Generic, TypeVar

from numpy.typing import NDArray

from fcam.fits import codec
from fcam.fits.codec import Row
from fcam.fits.inputs import JobInput
from fcam_engine import Fit
from fcam_engine.clock import Session
from fcam_engine.finished_fit import Candidates, CountDraws, Frames, Listing, Partition
from fcam_engine.results import Clusters, Diagnostics, FiringRates, Summary

T = TypeVar("T")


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

PARTS: dict[str, Part[Any]] = {
    name.lower(): part for name, part in dict(vars()).items() if isinstance(part, Part)
}
"""The above, each under the name of its attribute of `Fit`."""
COLUMNS = sorted({part.column for part in PARTS.values()})


def pack_result(fit: Fit, job: JobInput) -> dict[str, Any]:
    on_users_clock = {"known_spikes_s": job.settings.known_spikes_s}
    summary = replace(
        fit.summary,
        preprocessing=[*job.steps, *fit.summary.preprocessing],
        warnings=[*job.warnings, *fit.summary.warnings],
        settings=fit.summary.settings.model_copy(update=on_users_clock),
    )
    return {
        "format": codec.FORMAT,
        SUMMARY.column: codec.pack_document(summary),
        RATES.column: codec.pack_document(fit.rates),
        PARTITION.column: codec.pack_document(fit.partition),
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


def unpack_result(row: Row, sessions: Sequence[Session] = ()) -> Fit:
    parts = {name: part.of(row) for name, part in PARTS.items() if part is not PARTITION}
    return Fit(**parts, sessions=sessions)


def result_of(row: Row, sessions: Sequence[Session] = ()) -> Fit:
    """A fit of which `row` may hold only some columns. Each part is unpacked on first use."""
    fit = object.__new__(_Packed)
    vars(fit).update(_row=row, sessions=sessions)
    return fit


def row_of(fit: Fit) -> Row:
    """What `result_of` made it from."""
    row: Row = vars(fit)["_row"]
    return row


def to_archive(row: Row) -> bytes:
    """A `.fit` file: a zip with a member for each column."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("format", str(row["format"]))
        for column in COLUMNS:
            archive.writestr(column, row[column])
    return packed.getvalue()


def from_archive(file: Path | IO[bytes], columns: Iterable[str] = COLUMNS) -> Row:
    with zipfile.ZipFile(file) as archive:
        codec.check_format(stored := int(archive.read("format")))
        return {"format": stored, **{column: archive.read(column) for column in columns}}


class _Packed(Fit):
    def __getattribute__(self, name: str) -> Any:
        if name not in PARTS:
            return super().__getattribute__(name)
        unpacked = vars(self)
        if name not in unpacked:
            unpacked[name] = PARTS[name].of(unpacked["_row"])
        return unpacked[name]


def _fields(arrays: object, prefix: str = "") -> dict[str, NDArray[Any]]:
    return {} if arrays is None else _present(vars(arrays), prefix)


def _present(named: Mapping[str, NDArray[Any] | None], prefix: str = "") -> dict[str, NDArray[Any]]:
    return {prefix + name: values for name, values in named.items() if values is not None}
