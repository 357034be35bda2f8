"""A recording's folder of results. It appears whole or not at all, and replaces nothing."""

import json
import shutil
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from fcam.client import Batch
from fcam_io.schemas.batches import BatchSummary

SUMMARY = "summary.json"


def save_results(batch: Batch, summary: BatchSummary, wanted: Path, exports: Sequence[str]) -> Path:
    """Save into `wanted`, or `wanted-2` and so on if other results are there. Safe to repeat."""
    folder = _free_folder(wanted, batch.id)
    if folder.exists():
        return folder
    partial = wanted.with_name(f".{batch.id}.part")
    partial.mkdir(parents=True, exist_ok=True)
    try:
        _write(batch, summary, partial, exports)
        # Another command may have taken the name during the downloads.
        return partial.rename(_free_folder(wanted, batch.id))
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def holds_results(folder: Path) -> bool:
    return _batch_saved_in(folder) is not None


def _write(batch: Batch, summary: BatchSummary, folder: Path, exports: Sequence[str]) -> None:
    batch.export(folder / "rates.csv", table="rates")
    batch.export(folder / "spikes.csv", table="spikes")
    for ending in exports:
        batch.export(folder / f"results.{ending}")
    report = batch.report()
    paragraphs = [report.methods, *report.references]
    (folder / "methods.txt").write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")
    everything = {"batch": batch.state.model_dump(mode="json")} | summary.model_dump(mode="json")
    (folder / SUMMARY).write_text(json.dumps(everything, indent=1), encoding="utf-8")


def _free_folder(wanted: Path, batch_id: str) -> Path:
    names = (wanted if n == 1 else wanted.with_name(f"{wanted.name}-{n}") for n in count(1))
    return next(name for name in names if not name.exists() or _batch_saved_in(name) == batch_id)


def _batch_saved_in(folder: Path) -> str | None:
    try:
        return str(json.loads((folder / SUMMARY).read_bytes())["batch"]["id"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
