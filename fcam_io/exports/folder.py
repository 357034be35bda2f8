"""What a person wants first: the report, the words and every table, as one zip."""

import zipfile
from pathlib import Path

from fcam_io.exports.contents import Contents
from fcam_io.exports.spreadsheet import write_table
from fcam_io.exports.tables import table_of
from fcam_io.report.document import report_html
from fcam_io.report.recording import recording_report
from fcam_io.schemas.exports import TableName


def write_report(contents: Contents, path: Path) -> None:
    path.write_text(report_html(contents.experiment), encoding="utf-8")


def write_folder(contents: Contents, path: Path) -> None:
    report, spool = recording_report(contents.experiment), path.with_name("spooled-table")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("report.html", report_html(contents.experiment))
        archive.writestr("findings.txt", "\n".join(report.findings) + "\n")
        archive.writestr("methods.txt", "\n\n".join([report.methods, *report.references]) + "\n")
        for name in _tables(contents):
            write_table(table_of(contents, name), spool)
            archive.write(spool, f"{name}.csv")
    spool.unlink()


def _tables(contents: Contents) -> list[TableName]:
    names: list[TableName] = ["neurons", "rates", "spikes"]
    if contents.counted:
        names.append("action_potentials")
    if len(contents.trials):
        names.append("trials")
    if contents.responses:
        names += ["responses", "time_courses"]
    return names
