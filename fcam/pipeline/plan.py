"""What a command was asked to do with each recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fcam.client import Batch, Client
from fcam.pipeline.recordings import Recording


@dataclass(frozen=True)
class Plan:
    out: Path
    options: dict[str, Any]
    """Those of POST /v1/batches."""
    events: Path | None
    """Stimuli for every recording, in place of its own."""
    exports: Sequence[str]

    def send(self, client: Client, recording: Recording, key: str | None = None) -> Batch:
        options: dict[str, Any] = {"name": recording.title, **self.options}
        events = self.events or recording.events
        return client.submit_batch(recording.files, events=events, idempotency_key=key, **options)
