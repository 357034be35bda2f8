"""An export in any format."""

from collections.abc import Callable
from pathlib import Path

from fcam.experiment.source import Experiment
from fcam.exports.contents import Contents
from fcam.exports.folder import write_folder, write_report
from fcam.exports.matlab import write_matlab
from fcam.exports.npz import write_npz
from fcam.exports.spreadsheet import write_csv, write_json
from fcam.exports.table_names import TABLES
from fcam.exports.tables import Row
from fcam.schemas.exports import ExportRequest, Format
from fcam_engine import InputError

_WRITERS = {
    "csv": write_csv,
    "json": write_json,
    "npz": write_npz,
    "mat": write_matlab,
    "matlab": write_matlab,
    "html": write_report,
    "zip": write_folder,
}


def write_export(experiment: Experiment, options: ExportRequest, path: Path) -> None:
    """The folder of `path` must be the caller's own, since it also holds working files."""
    writer_of(options.format)(_contents(experiment, options), path)


def table_rows(experiment: Experiment, options: ExportRequest) -> list[Row]:
    """The rows of `options.table`, as its export to JSON has them."""
    return list(TABLES[options.table](_contents(experiment, options)).records())


def _contents(experiment: Experiment, options: ExportRequest) -> Contents:
    contents = Contents(experiment, options)
    if not any(member.result for member in contents.experiment.members()):
        raise InputError("/neurons", "None of these neurons has a result. Choose others.")
    return contents


def writer_of(format: Format) -> Callable[[Contents, Path], None]:
    if format != "nwb":
        return _WRITERS[format]
    try:
        from fcam.exports.nwb import write_nwb
    except ImportError:
        raise InputError(
            "/format",
            "Writing NWB needs pynwb. Run `pip install pynwb` where fcam does the fits, or choose "
            "npz or mat.",
        ) from None
    return write_nwb
