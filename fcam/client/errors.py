"""The client's one exception."""

from collections.abc import Mapping

import httpx
from pydantic import ValidationError

from fcam_io.schemas.problems import Problem


class FcamError(Exception):
    """The service refused a request or gave no answer, or work ended without a result.

    `code` names the cause, such as `not_found` or `unreachable`. `status` is the HTTP status,
    where there was one. `fields` maps the JSON pointer of each field at fault to its message.
    """

    def __init__(
        self,
        message: str,
        code: str = "error",
        status: int | None = None,
        fields: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self.code = code
        self.status = status
        self.fields = dict(fields or {})


def error_from(response: httpx.Response) -> FcamError:
    """The exception for an answer that is not a success, in the service's own words."""
    try:
        problem = Problem.model_validate_json(response.read())
    except ValidationError:
        return foreign_answer(response)
    fields = {error.pointer: error.detail for error in problem.errors or ()}
    lines = [f"{pointer}: {detail}" if pointer else detail for pointer, detail in fields.items()]
    return FcamError("\n".join(lines) or problem.detail, problem.code, problem.status, fields)


def foreign_answer(response: httpx.Response) -> FcamError:
    address = response.url.copy_with(userinfo=b"", query=None)
    return FcamError(
        f"{address} answered {response.status_code} {response.reason_phrase}, but not as fcam "
        "does. Check the address, and any proxy in between.",
        "unexpected_answer",
        response.status_code,
    )
