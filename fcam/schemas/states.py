"""The states of a job or a batch, and the reasons why one fails.

    queued -> running -> succeeded | failed
       ^---------'       (the worker stopped or was lost)

A queued or running job can also be canceled. Nothing follows an ending.
"""

from dataclasses import dataclass
from typing import Literal

Status = Literal["queued", "running", "succeeded", "failed", "canceled"]
Stage = Literal["compiling", "sampling", "summarising"]

ENDED: tuple[Status, ...] = ("succeeded", "failed", "canceled")


@dataclass(frozen=True)
class Failure:
    """Why a job failed: a code for programs and a message for people."""

    code: str
    message: str
