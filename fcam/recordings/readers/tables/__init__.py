"""Tables of traces and of events, as text or as a workbook."""
