"""A table of traces, in whichever form it has."""

from fcam_engine import InputError
from fcam_io.readers.context import Context
from fcam_io.readers.recording import Recording
from fcam_io.readers.tables.events import is_events_header
from fcam_io.readers.tables.long import neuron_column, read_long
from fcam_io.readers.tables.outline import read_outline
from fcam_io.readers.tables.sheet import Sheet
from fcam_io.readers.tables.wide import read_wide


def read_table(sheet: Sheet, context: Context) -> Recording:
    outline = read_outline(sheet, context)
    if is_events_header(outline.names):
        raise InputError(
            "/file", "This is a table of events. Send it as the part `events`, beside the traces."
        )
    column = neuron_column(outline)
    in_long_form = None if column is None else read_long(sheet, outline, column, context)
    return in_long_form or read_wide(sheet, outline, context)
