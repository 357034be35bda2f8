"""What pydantic finds wrong with a field, in words for the user."""

from collections.abc import Mapping
from typing import Any

from fcam.schemas.problems import FieldError
from fcam_engine import InputError

LONGEST_KEY = 80


def field_error(error: Mapping[str, Any], prefix: str) -> FieldError:
    keys = (str(key)[:LONGEST_KEY].replace("~", "~0").replace("/", "~1") for key in error["loc"])
    pointer = prefix + "".join(f"/{key}" for key in keys)
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return FieldError(pointer=pointer + cause.pointer, detail=cause.detail)
    if error["type"] == "extra_forbidden":
        detail = "There is no such field. Check its spelling and its place against the manual."
    elif error["type"] == "model_type":
        detail = "Input should be a JSON object."
    else:
        detail = str(error["msg"]).removeprefix("Value error, ").rstrip(".") + "."
    return FieldError(pointer=pointer, detail=detail)
