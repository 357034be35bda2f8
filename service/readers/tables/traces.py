"""A table of traces, in whichever form it has."""

from fcam_engine import InputError
from service.readers.context import Context
from service.readers.recording import Recording
from service.readers.tables.events import is_events_header
from service.readers.tables.head import read_head
from service.readers.tables.long import neuron_column, read_long
from service.readers.tables.sheet import Sheet
from service.readers.tables.wide import read_wide


def read_table(sheet: Sheet, context: Context) -> Recording:
    head = read_head(sheet, context)
    if is_events_header(head.names):
        raise InputError(
            "/file", "This is a table of events. Send it as the part `events`, beside the traces."
        )
    column = neuron_column(head)
    in_long_form = None if column is None else read_long(sheet, head, column, context)
    return in_long_form or read_wide(sheet, head, context)
