"""From a request with a behaviour, as JSON or as files, to its values within the limits."""

from typing import TypeVar

from fcam_engine import InputError
from fcam_io.schemas.responses import TuningRequest
from fcam_service.batches.upload import Upload
from fcam_service.json_body import Body
from fcam_store.config import Config

Asked = TypeVar("Asked", bound=TuningRequest)


def tuning_request(upload: Upload, model: type[Asked], config: Config) -> Asked:
    if upload.json is None:
        raise InputError("", "Send the behaviour as JSON.")
    asked = Body(upload.json).parse(model, config)
    _check_limits(asked, config)
    return asked


def _check_limits(asked: TuningRequest, config: Config) -> None:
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
