"""A file of any kind as logs: one for a table or a set of arrays, several for an NWB file."""

from dataclasses import replace

import h5py

from fcam.recordings.readers import nwb, nwb_series
from fcam.recordings.readers.contents import ReadingReport, listed
from fcam.recordings.readers.context import Context, Source
from fcam.recordings.readers.formats import check_workbook, kind_of, open_variables
from fcam.recordings.readers.logs.from_arrays import log_of_variables
from fcam.recordings.readers.logs.from_sheet import log_of_sheet
from fcam.recordings.readers.logs.log import LogTable
from fcam.recordings.readers.logs.stimuli import plainly_lists_stimuli
from fcam.recordings.readers.tables import workbook
from fcam.recordings.readers.tables.text import text_sheet
from fcam.schemas.read_options import ReadOptions
from fcam_engine import InputError


def read_logs(source: Source, context: Context, *, top_only: bool = False) -> list[LogTable]:
    """The options for the traces' file apply only where the log leaves a doubt."""
    name, options = source.given_path.stem or "event", context.options
    own = ReadOptions(
        encoding=options.encoding, decimal=options.decimal, events_decimal=options.events_decimal
    )
    context = replace(context, options=own)
    match kind_of(source):
        case "text":
            sheet = text_sheet(source.path, context, of_a_log=True)
            return [log_of_sheet(name, sheet, context, top_only=top_only)]
        case "workbook":
            return [_of_workbook(name, source, context, top_only)]
        case "hdf5" if is_nwb(source):
            with h5py.File(source.path, "r", locking=False) as file:
                return nwb_series.logs_of(file, context)
    with open_variables(source, context) as (format_name, variables):
        return [log_of_variables(name, variables, first_frame=int(format_name == "matlab"))]


def is_nwb(source: Source) -> bool:
    if kind_of(source) != "hdf5":
        return False
    with h5py.File(source.path, "r", locking=False) as file:
        return nwb.holds_nwb(file)


def _of_workbook(name: str, source: Source, context: Context, top_only: bool) -> LogTable:
    check_workbook(source, context)
    sheets = {title: workbook.as_sheet(s) for title, s in workbook.sheets_of(source.path).items()}
    found = list(sheets)
    if len(found) > 1 and top_only:
        raise InputError(
            "/file", "A workbook of several sheets is read only as what it is sent as."
        )
    if len(found) > 1:
        found = []
        for title, sheet in sheets.items():
            try:
                top = log_of_sheet(
                    name, sheet, replace(context, report=ReadingReport()), top_only=True
                )
            except InputError:
                continue
            found += [title] * plainly_lists_stimuli(top)
        context.report.note(f"Of the log's workbook, the sheet {listed(found)} was read.")
    if len(found) != 1:
        raise InputError("/file", f"{len(found)} sheets list events. Send a workbook with one.")
    return log_of_sheet(name, sheets[found[0]], context, top_only=top_only)
