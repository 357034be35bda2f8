"""What a command was asked to do with each recording."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fcam.client import Batch, Client
from fcam.pipeline.recordings import Recording


@dataclass(frozen=True)
class Wanted:
    """What goes into a folder of results. None of it needs a refit."""

    exports: Sequence[str] = ()
    selection: dict[str, Any] = field(default_factory=dict)
    """The neurons to leave out."""
    design: dict[str, Any] = field(default_factory=dict)
    """Other trials and windows than the stored ones."""
    fdr: float | None = None
    ensembles: bool = False
    behaviour: Sequence[Path] = ()
    binning: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    out: Path
    options: dict[str, Any]
    """Those of POST /v1/batches."""
    events: Path | None
    """Stimuli for every recording, in place of its own."""
    wanted: Wanted

    def options_for(self, recording: Recording) -> dict[str, Any]:
        return {"name": recording.title, **self.options}

    def events_for(self, recording: Recording) -> Path | None:
        return self.events or recording.events

    def send(self, client: Client, recording: Recording, key: str | None = None) -> Batch:
        events, options = self.events_for(recording), self.options_for(recording)
        return client.submit_batch(recording.files, events=events, idempotency_key=key, **options)
