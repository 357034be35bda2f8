"""A design as a Python user gives it, and the files that it names on this machine."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from fcam.recordings.arguments import DataFrame, FilePath, paths_in
from fcam.recordings.intake.own_files import on_this_machine
from fcam.recordings.readers.context import Source
from fcam.schemas.read_options import ReadOptions
from fcam.studies.design import Design, design_of, is_batch_id, read_design
from fcam_engine import InputError

GivenDesign: TypeAlias = FilePath | DataFrame | Sequence[Mapping[str, Any]] | Mapping[str, Any]


def given_design(given: GivenDesign) -> tuple[Design, Path]:
    """With the folder in which its files lie."""
    if paths := paths_in(given):
        if not paths[0].is_file() or len(paths) > 1:
            raise InputError("/design", f"There is no table {paths[0]}. Name the design's file.")
        with on_this_machine(ReadOptions()) as context:
            return read_design(Source(paths[0].name, paths[0]), context), paths[0].absolute().parent
    table: Any = given.to_dict("list") if hasattr(given, "to_dict") else given
    if isinstance(table, Mapping):
        table = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    return design_of(list(table)), Path.cwd()


def files_of(design: Design, folder: Path, *, or_batches: bool = False) -> dict[str, Path]:
    """All that the design names. Those that are missing are told of at once."""
    named = (
        (entry, entry.path(c)) for entry in design.entries for c in ("file", "events", "match")
    )
    files = {name: (entry, folder / Path(name).expanduser()) for entry, name in named if name}
    if or_batches:
        files = {name: file for name, file in files.items() if not is_batch_id(name)}
    missing = [f"{path} (row {e.line})" for e, path in files.values() if not path.exists()]
    if missing:
        more = f" and {len(missing) - 10} more" * (len(missing) > 10)
        raise InputError(
            "/design",
            f"There is no file or folder {', '.join(missing[:10])}{more}. Paths count from the "
            "design's folder.",
        )
    return {name: path for name, (_, path) in files.items()}
