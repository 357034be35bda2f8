"""`report.html`: a recording's results in one file, which needs no network and no service."""

import base64
import gzip
import hashlib
import html
from pathlib import Path

import jinja2
import orjson

from fcam_io.experiment.source import Experiment
from fcam_io.experiment.summary import summarise
from fcam_io.report.bundling import STATIC, bundled
from fcam_io.report.recording import recording_report

FRAME_HEIGHT_PX = 800


def report_html(experiment: Experiment) -> str:
    report = recording_report(experiment)
    name = experiment.name or "Unnamed recording"
    contents = {
        "recording": experiment.reading.model_dump(mode="json") | {"name": name},
        "summary": summarise(experiment).model_dump(mode="json"),
        "report": report.model_dump(mode="json"),
    }
    script, style = bundled("document.js"), (STATIC / "style.css").read_text(encoding="utf-8")
    template = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    return (
        jinja2.Environment(autoescape=True)
        .from_string(template)
        .render(
            name=name,
            report=report,
            contents=base64.b64encode(gzip.compress(orjson.dumps(contents), 4, mtime=0)).decode(),
            script=script,
            style=style,
            policy=_policy(script, style),
        )
    )


def in_notebook(document: str) -> str:
    """The document in a frame, where it and the notebook cannot restyle or read each other."""
    return (
        f'<iframe title="fcam report" sandbox="allow-scripts allow-downloads" width="100%" '
        f'height="{FRAME_HEIGHT_PX}" style="border: 0" srcdoc="{html.escape(document)}"></iframe>'
    )


def _policy(script: str, style: str) -> str:
    """Nothing but the file's own script and style may run, and nothing can be fetched."""

    def source(text: str) -> str:
        return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"

    return (
        f"default-src 'none'; script-src {source(script)}; style-src {source(style)}; "
        "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
    )
