"""From a request with a behaviour, as JSON or as files, to its tuning, within the limits."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from fcam.experiment.kept import pack_behaviour
from fcam.experiment.responses import request_for
from fcam.recordings.behaviour import read_behaviour
from fcam.recordings.readers.context import Limits
from fcam.schemas.responses import JobTuningOptions, TuningRequest
from fcam_engine import InputError
from fcam_engine.responses.answers import AnyTuning
from fcam_service.http.json_body import Body
from fcam_service.http.json_parsing import parse_model
from fcam_service.http.upload import Upload
from fcam_store.config import Config

Forms = tuple[type[TuningRequest], type[JobTuningOptions]]
"""The models of a JSON request, and of the options beside files."""


def tuning_for(
    upload: Upload,
    forms: Forms,
    answer: Callable[[Any], AnyTuning],
    config: Config,
    keep: Callable[[bytes], None] | None = None,
) -> AnyTuning:
    """`keep` gets the behaviour, once it has proved fit for an answer."""
    given: TuningRequest | JobTuningOptions
    if upload.json is not None:
        given = asked = Body(upload.json).parse(forms[0], config)
        check_limits(asked, config)
        found, guesses = answer(asked), []
    else:
        if upload.events:
            raise InputError("/events", "Send the behaviour, and any file of its times, as `file`.")
        given = parse_model(upload.options_json(), forms[1], config, "/options")
        limits = Limits(config.max_unpacked_bytes, config.max_behaviour_samples, config.max_neurons)
        with reading_files(forms[1]):
            read = read_behaviour(upload.files, given, limits, upload.folder)
            asked = request_for(read, given)
            check_limits(asked, config)
            found, guesses = read.described(answer(asked)), read.warnings
    found = replace(found, variables=getattr(given, "names", None) or found.variables)
    if keep:
        keep(pack_behaviour(asked, found.variables, guesses))
    return found


@contextmanager
def reading_files(options: type[BaseModel]) -> Iterator[None]:
    """A fault then points at one of the `options`, or else at the file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError as error:
        is_option = error.pointer.split("/")[1:2] in [[name] for name in options.model_fields]
        detail = error.detail.encode(errors="replace").decode()  # it may quote a damaged file
        raise InputError(f"/options{error.pointer}" if is_option else "/file", detail) from None


def check_limits(asked: TuningRequest, config: Config) -> None:
    if len(asked.values) > config.max_behaviour_samples:
        raise InputError(
            "/values",
            f"There are {len(asked.values)} samples, and this service takes "
            f"{config.max_behaviour_samples} at most (FCAM_MAX_BEHAVIOUR_SAMPLES). Send fewer: a "
            "few for each frame are enough.",
        )
    if asked.n_bins > config.max_bins:
        raise InputError(
            "/bins",
            f"That makes {asked.n_bins} bins, and this service takes {config.max_bins} at most "
            "(FCAM_MAX_BINS). Take wider ones.",
        )
