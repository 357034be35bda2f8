"""`report.html`: a recording's results in one file, which needs no network and no service."""

import base64
import gzip
import hashlib
import html
from pathlib import Path

import jinja2
import orjson

from fcam.experiment.responses import default_ensembles, default_tuning
from fcam.experiment.source import Experiment
from fcam.report.bundling import STATIC, bundled
from fcam.report.contents import contents_of
from fcam.report.recording import is_slow_bath, recording_report, tested

FRAME_HEIGHT_PX = 800


def report_html(experiment: Experiment) -> str:
    report, responses = recording_report(experiment), tested(experiment)
    shown = None if is_slow_bath(experiment, responses) else responses
    groups, tuning = default_ensembles(experiment) if shown else None, default_tuning(experiment)
    name = experiment.name or "Unnamed recording"
    contents = contents_of(experiment, responses, groups) | {
        "name": name,
        **({} if shown else {"responses": None}),
        "report": report.model_dump(),
        "tuning": tuning,
    }
    packed = gzip.compress(orjson.dumps(contents, option=orjson.OPT_SERIALIZE_NUMPY), 4, mtime=0)
    script, style = bundled("document.js"), (STATIC / "style.css").read_text(encoding="utf-8")
    template = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    return (
        jinja2.Environment(autoescape=True)
        .from_string(template)
        .render(
            name=name,
            report=report,
            contents=base64.b64encode(packed).decode(),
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
