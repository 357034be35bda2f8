"""The operator's limits on one fit. Each refusal names the setting that would lift it."""

from fcam.recordings.recording import Recording
from fcam.schemas.requests import Submission
from fcam_engine import InputError, Settings
from fcam_engine.presets import with_preset
from fcam_store.config import Config

LONG_LISTS = {
    "trace": "frames",
    "neuropil": "frames",
    "groups": "frames",
    "epochs": "trials",
    "trials": "trials",
    "values": "samples",
    "timestamps": "timestamps",
}
"""The fields of a request that may be long, and what their items are."""


def check_list(config: Config, field: str | None, n_items: int) -> None:
    """Before the list is parsed."""
    match what := LONG_LISTS.get(field or ""):
        case "frames":
            return check_frames(config, n_items, f"/{field}")
        case "timestamps" if config.max_frames >= config.max_behaviour_samples:
            setting = "max_frames"
        case "timestamps" | "samples":
            setting = "max_behaviour_samples"
        case "trials":
            setting = "max_trials"
        case _:
            return None
    if n_items > (most := getattr(config, setting)):
        raise InputError(
            f"/{field}",
            f"There are {n_items} {what}, and this service takes {most} at most "
            f"(FCAM_{setting.upper()}). Send fewer at a time.",
        )
    return None


def check_frames(config: Config, n_frames: int, pointer: str) -> None:
    if n_frames > config.max_frames:
        raise InputError(
            pointer,
            f"There are {n_frames} frames, and this service takes {config.max_frames} at most "
            "(FCAM_MAX_FRAMES). Send the recording in parts.",
        )


def check_labels(
    config: Config, recording: Recording, asked: Submission, otherwise: str = "/epochs"
) -> None:
    """`otherwise` points at where the labels are from, if not from `asked`."""
    if len(recording.groups) > config.max_groups:
        raise InputError(
            "/epochs" if asked.epochs else "/groups" if asked.groups else otherwise,
            f"There are {len(recording.groups)} different labels, and this service takes "
            f"{config.max_groups} at most (FCAM_MAX_GROUPS). Check that the labels name stimuli, "
            "not times or measurements.",
        )


def check_iterations(config: Config, settings: Settings) -> None:
    mcmc = with_preset(settings).mcmc
    for field, count in (("iterations", mcmc.iterations), ("burn_in", mcmc.burn_in)):
        if count is not None and count > config.max_iterations:
            raise InputError(
                f"/mcmc/{field}",
                f"This service runs {config.max_iterations} iterations a chain at most "
                f"(FCAM_MAX_ITERATIONS). Lower mcmc.{field}, or leave it out.",
            )
