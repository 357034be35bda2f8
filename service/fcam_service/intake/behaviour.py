"""From a request with a behaviour, as JSON or as files, to its tuning, within the limits."""

import warnings
from collections.abc import Callable
from typing import Any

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


def tuning_for(
    upload: Upload,
    forms: tuple[type[TuningRequest], type[JobTuningOptions]],
    answer: Callable[[Any], AnyTuning],
    config: Config,
) -> AnyTuning:
    """`forms` are the models of a JSON request, and of the options beside files."""
    if upload.json is not None:
        asked = Body(upload.json).parse(forms[0], config)
        check_limits(asked, config)
        return answer(asked)
    if upload.events:
        raise InputError("/events", "Send the behaviour, and any file of its times, as `file`.")
    options = parse_model(upload.options_json(), forms[1], config, "/options")
    limits = Limits(config.max_unpacked_bytes, config.max_behaviour_samples, config.max_neurons)
    try:
        with warnings.catch_warnings(action="ignore"):
            read = read_behaviour(upload.files, options, limits, upload.folder)
        asked = request_for(read, options)
        check_limits(asked, config)
        return read.described(answer(asked))
    except InputError as error:
        is_option = error.pointer.split("/")[1:2] in [[name] for name in forms[1].model_fields]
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
