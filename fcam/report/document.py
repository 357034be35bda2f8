"""`report.html`: a recording's results in one file, which needs no network and no service."""

import base64
import gzip
import hashlib
import html
from collections.abc import Mapping
from pathlib import Path

import jinja2
import orjson

from fcam.experiment.responses import MOST_IN_ENSEMBLES, default_responses, ensembles
from fcam.experiment.source import Experiment
from fcam.report.attempts import attempt, extended
from fcam.report.bundling import STATIC, bundled
from fcam.report.contents import contents_of
from fcam.report.recording import is_slow_bath, report_on, with_behaviours
from fcam_engine.responses.answers import BatchTuning

FRAME_HEIGHT_PX = 800


def report_html(experiment: Experiment, behaviours: Mapping[str, BatchTuning] | None = None) -> str:
    """`behaviours` holds tunings to draw too, each under its axes' names, such as "x, y"."""
    responses, hindrances = attempt(lambda: default_responses(experiment))
    shown = None if is_slow_bath(experiment, responses) else responses
    can_group = shown and 1 < experiment.reading.n_neurons <= MOST_IN_ENSEMBLES
    groups = ensembles(experiment) if can_group else None
    report = extended(report_on(experiment, responses, groups), hindrances)
    report = with_behaviours(report, behaviours or {})
    name = experiment.name or "Unnamed recording"
    contents = contents_of(experiment, responses, groups) | {
        "name": name,
        **({} if shown else {"responses": None}),
        "report": report.model_dump(),
        "behaviours": [
            {"axes": axes.split(", ", len(tuning.edges) - 1), "tuning": tuning}
            for axes, tuning in (behaviours or {}).items()
        ],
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
