"""From a request with other trials, as JSON or as a log, to their fields."""

from typing import Any

from pydantic import create_model

from fcam.recordings.intake.later_trials import OPTIONS, trials_in
from fcam.recordings.readers.context import Context, Limits
from fcam.schemas.read_options import ReadOptions
from fcam.schemas.requests import Epoch
from fcam.schemas.responses import ResponsesRequest
from fcam_engine import InputError
from fcam_engine.clock import Clock
from fcam_engine.responses.options import Windows
from fcam_engine.results import Notice
from fcam_service.http.json_body import Body
from fcam_service.http.json_parsing import parse_model
from fcam_service.http.upload import Upload
from fcam_service.intake.behaviour import reading_files
from fcam_store.config import Config

_OF_A_LOG: dict[str, Any] = {
    name: (field.annotation, field)
    for name, field in ReadOptions.model_fields.items()
    if name in OPTIONS
}
TrialsOptions = create_model(
    "TrialsOptions",
    __base__=Windows,
    __doc__="The `options` part beside a log of stimuli: the windows, and how to read it.",
    **_OF_A_LOG,
)


def trials_from(
    upload: Upload, clock: Clock, config: Config
) -> tuple[ResponsesRequest, list[Notice]]:
    """With what was guessed in reading a log."""
    if upload.json is not None:
        return Body(upload.json).parse(ResponsesRequest, config), []
    given = parse_model(upload.options_json(), TrialsOptions, config, "/options")
    options = ReadOptions(**given.model_dump(include=set(OPTIONS), exclude_unset=True))
    limits = Limits(config.max_unpacked_bytes, config.max_frames, config.max_neurons)
    with reading_files(TrialsOptions):
        files = [*upload.files, *filter(None, [upload.events])]
        trials, guesses = trials_in(files, Context(options, limits, upload.folder), clock)
        if not trials:
            raise InputError("/file", "This log holds no trial. Choose another file.")
    windows = given.model_dump(include=set(Windows.model_fields))
    listed = [Epoch.model_construct(**trial) for trial in trials]
    return ResponsesRequest.model_construct(trials=listed, **windows), guesses
