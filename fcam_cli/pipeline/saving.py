"""A recording's folder of results. It appears whole or not at all, and replaces nothing."""

import hashlib
import json
import shutil
import zipfile
from collections.abc import Iterator
from dataclasses import asdict
from itertools import count, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from fcam.client import Batch, FcamError
from fcam.files import partial_name, put_in_place
from fcam.saved import FOLDER
from fcam.schemas.batches import BatchSummary
from fcam_cli.pipeline.plan import Wanted
from fcam_cli.pipeline.settling import digest_of_files
from fcam_cli.pipeline.terminal import warn

if TYPE_CHECKING:
    from fcam.analysis.analysis import Analysis

Results: TypeAlias = "Batch | Analysis"

SUMMARY = "summary.json"


def save_results(results: Results, summary: BatchSummary, place: Path, wanted: Wanted) -> Path:
    """Save into `place`, or `place-2` and so on if other results are there. Safe to repeat."""
    if folder := find_saved(place, results.id, wanted):
        return folder
    partial = partial_name(place)
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    try:
        _write(results, summary, partial, wanted)
    except BaseException:
        shutil.rmtree(partial, ignore_errors=True)
        raise
    # Another command may have saved these results, or taken the name, in the meantime.
    while not (folder := find_saved(place, results.id, wanted)):
        free = next(name for name in _names(place) if not name.exists())
        try:
            put_in_place(partial, free)
        except OSError:
            if not free.exists():
                raise
        else:
            return free
    shutil.rmtree(partial, ignore_errors=True)
    return folder


def find_saved(place: Path, batch_id: str, wanted: Wanted) -> Path | None:
    """The folder that already holds exactly these results."""
    mark = _mark(wanted)
    for folder in takewhile(Path.exists, _names(place)):
        if _saved_in(folder) in ((batch_id, mark), (batch_id, None)):
            return folder
    return None


def holds_results(folder: Path) -> bool:
    return folder.name == FOLDER or _saved_in(folder) is not None


def _write(results: Results, summary: BatchSummary, folder: Path, wanted: Wanted) -> None:
    options = wanted.selection | wanted.design | {"fdr": wanted.fdr}
    files: dict[str, dict[str, Any]] = {"results.zip": {}}
    if wanted.behaviour:
        files["results.zip"] = {"behaviour": list(wanted.behaviour), **wanted.binning}
    if wanted.ensembles:
        files["ensembles.csv"] = {"table": "ensembles"}
    files |= {f"results.{ending}": {} for ending in wanted.exports}
    for name, more in files.items():
        # Not `export`, whose own rename would be one more that Windows can refuse.
        results._write_export(options | more | {"format": name.rpartition(".")[2]}, folder / name)
    with zipfile.ZipFile(folder / "results.zip") as archive:
        archive.extractall(folder)
    (folder / "results.zip").unlink()
    _add_analysis(results, folder)
    everything = {"batch": results.state.model_dump(mode="json"), "asked": _mark(wanted)}
    everything |= summary.model_dump(mode="json")
    (folder / SUMMARY).write_text(json.dumps(everything, indent=1), encoding="utf-8")


def _add_analysis(results: Results, folder: Path) -> None:
    """For `fcam.load`."""
    (folder / FOLDER).mkdir()
    try:
        results._write_saved(folder / FOLDER)
    except FcamError as error:
        if error.status != 404:
            raise
        (folder / FOLDER).rmdir()
        warn("The service is too old to hand out its fits, so fcam.load will give only the tables.")


def _mark(wanted: Wanted) -> str:
    """Tells one folder of a batch's results from another that was saved with other flags."""

    def plain(path: object) -> str:
        assert isinstance(path, Path)
        return digest_of_files([path])

    text = json.dumps(asdict(wanted), default=plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _names(place: Path) -> Iterator[Path]:
    return (place if n == 1 else place.with_name(f"{place.name}-{n}") for n in count(1))


def _saved_in(folder: Path) -> tuple[str, str | None] | None:
    """The first release left no mark."""
    try:
        saved = json.loads((folder / SUMMARY).read_bytes())
        return str(saved["batch"]["id"]), saved.get("asked")
    except (OSError, ValueError, KeyError, TypeError):
        return None
