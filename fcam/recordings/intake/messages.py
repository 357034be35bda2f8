"""What the API and its reading process tell each other. Arrays pass through the scratch folder."""

from pathlib import Path

from pydantic import BaseModel

from fcam.recordings.readers.context import Limits, Source
from fcam.schemas.inspection import Overview, Reading


class Task(BaseModel):
    folder: Path
    options: Path
    """The request's fields, which the API has already validated."""
    files: list[Source]
    events: Source | None = None
    json_rows: dict[str, list[tuple[int, int]]] | None = None
    """For a JSON request, whose body is the one file: where each row of its matrices lies."""
    stage: bool
    """Whether to write the traces out for storing, or else to give a preview of them."""
    limits: Limits

    @property
    def traces_path(self) -> Path:
        """Each neuron's trace, then its neuropil if it has one, as .npy arrays end to end."""
        return self.folder / "staged-traces"

    @property
    def codes_path(self) -> Path:
        """Each frame's position in the reading's groups."""
        return self.folder / "staged-codes.npy"


class Prepared(BaseModel):
    reading: Reading
    names: list[str]
    has_neuropil: list[bool]
    trials: list[tuple[float, float | None, str]]
    """Start, stop and label, on the frames' clock."""
    joins: list[int]
    """Those of the request and those of the file, if the file adds any."""
    preview: list[list[float | None]]
    overview: Overview | None
