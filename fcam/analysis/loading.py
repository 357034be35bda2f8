"""`fcam.load`: an analysis that was saved, or a folder of results that a command wrote."""

from pathlib import Path

from fcam import saved
from fcam.analysis.analysis import Analysis, RunOptions
from fcam.analysis.experiment import LocalExperiment
from fcam.analysis.tables_only import TablesOnly
from fcam.errors import FcamError
from fcam.explaining import explained
from fcam.recordings.arguments import FilePath

MOST_NAMED = 5


@explained()
def load(
    folder: FilePath,
    *,
    cores: int | None = None,
    progress: bool = True,
    keep: FilePath | None = None,
) -> Analysis:
    """Open an analysis. It needs neither the original files nor, once it is open, the folder.

    Args:
        folder: One that was given to `save`, or a recording's folder of results from a command.
        cores: For a refit: how many to use. Default: all that this process was given.
        progress: For a refit: whether to show a bar.
        keep: For a refit: a folder for the fits, as in `fcam.analyse`.

    Raises:
        FcamError: The folder holds no analysis, a damaged one, or one from a later release.

    Example:
        >>> fcam.load(analysis.save("day1")).provenance.sources[0].name
        'example.csv'
    """
    path = Path(folder)
    own = path if (path / saved.MANIFEST).is_file() and (path / "fits").is_dir() else None
    if (path / saved.FOLDER).is_dir():
        own = path / saved.FOLDER
    if own:
        return Analysis(LocalExperiment.saved_in(own), RunOptions(cores, progress, keep))
    if tables := TablesOnly.found_in(path):
        return tables
    raise FcamError(_why_not(path), "not_found")


def _why_not(path: Path) -> str:
    if not path.exists():
        return f"There is no folder {path}."
    if not path.is_dir():
        return f"{path} is a file. fcam.load opens a folder of results, and fcam.read a recording."
    marks = (*path.glob(f"*/{saved.FOLDER}"), *path.glob("*/summary.json"))
    if inside := sorted({str(mark.parent) for mark in marks}):
        return f"{path} holds folders of results. Name one: {', '.join(inside[:MOST_NAMED])}."
    return (
        f"{path} holds no analysis. Name a folder that was given to `save`, or that "
        "`fcam analyse` wrote. To read a recording, use fcam.read."
    )
