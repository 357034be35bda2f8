"""The options that settle how a file is read."""

from typing import Annotated, Literal

from pydantic import Field

from fcam_engine.settings import Options

Name = Annotated[str, Field(min_length=1, max_length=1000)]
Flag = Annotated[bool, Field(strict=True)]
Layout = Literal["neurons_by_frames", "frames_by_neurons"]


class ReadOptions(Options):
    """All are optional. Where a file leaves a doubt, the answer names the one to give."""

    layout: Layout | None = None
    """Whether a row is a neuron or a frame, in the shape that NumPy or MATLAB shows."""
    variable: Name | None = None
    """The variable that holds the traces (`results.dff` in a struct), or an NWB series' path."""
    sheet: Name | None = None
    """The sheet of a workbook that holds the traces."""
    neurons: Annotated[list[Name], Field(min_length=1)] | None = None
    """Fit only the neurons with these names, even ones that would be skipped as rejected."""
    include_rejected: Flag = False
    """Also fit the regions that suite2p, CaImAn, Inscopix or an NWB file marks as no cell."""
    label_column: Name | None = None
    """The column with the stimulus labels: of the events file, the NWB table or the table."""
    intervals: Name | Annotated[list[Name], Field(min_length=1)] | None = None
    """The NWB intervals table, or tables, that hold the stimuli."""
    file_labels: Flag = True
    """Whether to use labels that come in the same file as the traces."""
    time_column: Name | None = None
    """The column with the time of each frame."""
    time_unit: Literal["s", "ms", "us", "min", "frames"] | None = None
    """The unit of the time column."""
    header: Flag | None = None
    """Whether a table has a row of names."""
    separator: Literal[",", ";", "\t", "|", " "] | None = None
    """What stands between the columns of a text file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other mark may group thousands."""
    encoding: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,30}$")] | None = None
    """The encoding of a text file, such as `cp1252` or `shift_jis`."""
    empty_rows: Literal["missing", "skip"] | None = None
    """What an empty row means in a table with no time column: a missing frame, or nothing."""
