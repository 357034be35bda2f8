"""What a person wants first: the report, the words and every table, as one zip."""

import zipfile
from contextlib import suppress
from pathlib import Path

from fcam.experiment.calibration import NoCalibration, calibrations
from fcam.exports.contents import Contents
from fcam.exports.spreadsheet import write_table
from fcam.exports.table_names import TABLES
from fcam.recordings import given_calibration
from fcam.report.document import report_html
from fcam.report.epochs import is_slow
from fcam.report.recording import recording_report
from fcam.schemas.exports import TableName
from fcam.schemas.report import Report


def write_report(contents: Contents, path: Path) -> None:
    path.write_text(report_html(contents.experiment), encoding="utf-8")


def write_folder(contents: Contents, path: Path) -> None:
    report, spool = recording_report(contents.experiment), path.with_name("spooled-table")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("report.html", report_html(contents.experiment))
        archive.writestr("findings.txt", "\n".join(report.findings) + "\n")
        archive.writestr("methods.txt", _methods(report))
        with suppress(NoCalibration):
            learnt = calibrations(contents.experiment)
            archive.writestr(given_calibration.FILE, learnt.model_dump_json(indent=1))
        for name in _tables(contents, report):
            write_table(TABLES[name](contents), spool)
            archive.write(spool, f"{name}.csv")
    spool.unlink()


def _tables(contents: Contents, report: Report) -> list[TableName]:
    names: list[TableName] = ["neurons", "rates", "spikes"]
    if contents.counted:
        names += ["firing_rates", "action_potentials"]
    if len(contents.trials):
        names.append("trials")
    if contents.responses:
        names += ["responses", "trial_responses", "time_courses"]
    if contents.tuning:
        names += ["tuning", "tuning_maps"]
    if report.epochs or is_slow(contents.experiment):
        names += ["transients", "synchrony"]
    if report.epochs:
        names.append("epochs")
    return names


def _methods(report: Report) -> str:
    settings = "\n".join(f"{each.name}: {each.value}" for each in report.settings)
    return "\n\n".join([report.methods, *report.references, settings]) + "\n"
