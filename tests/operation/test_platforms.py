"""What other platforms do to a service, injected as their documentation describes it."""

import logging
import os
import signal
import sys
import threading
from email.utils import formatdate

import httpx
import pytest

from fcam_cli import logs
from fcam_cli.hosting import private_service
from fcam_worker.delivery import _seconds_in
from tests.support.processes import PATIENCE_S, eventually
from tests.support.service import Api
from tests.support.traces import endless_job

# What asyncio's loop for Windows does when an accept fails: it closes the listener, and no more.
WITH_A_FAILING_ACCEPT = """
import asyncio, signal
from fcam_cli.main import main
start_serving, serving = asyncio.SelectorEventLoop._start_serving, []
def noted(loop, factory, listener, *rest):
    serving[:] = loop, listener
    start_serving(loop, factory, listener, *rest)
asyncio.SelectorEventLoop._start_serving = noted
signal.signal(
    signal.SIGUSR1, lambda *_: serving[0].call_soon_threadsafe(serving[0]._stop_serving, serving[1])
)
main()
"""


def test_a_listener_that_was_closed_is_opened_again(start_service):
    service = start_service(
        command=lambda *arguments: [sys.executable, "-c", WITH_A_FAILING_ACCEPT, *arguments]
    )
    service.program.process.send_signal(signal.SIGUSR1)
    service.program.await_event("The listening socket was closed")

    def answers():
        try:
            return Api(service.url).get("/healthz")
        except httpx.ConnectError:
            return False

    eventually(answers)
    service.program.process.terminate()
    assert service.program.process.wait(60) == 0


def test_a_blocked_console_holds_nobody_up_and_the_loss_is_told(monkeypatch):
    monkeypatch.setattr(logs, "WAITING_LINES", 10)
    unread, console = os.pipe()
    handler = logs.BackgroundHandler(console)
    line = logging.makeLogRecord({"msg": "x" * 10_000})
    writer = threading.Thread(target=lambda: [handler.handle(line) for _ in range(100)])
    writer.start()
    writer.join(PATIENCE_S)
    assert not writer.is_alive()

    def told():
        handler.handle(logging.makeLogRecord({"msg": "Later."}))
        return b"lines of the log were dropped" in os.read(unread, 2**20)

    eventually(told)


def test_a_commands_own_service_is_closed_to_other_accounts(tmp_path, monkeypatch):
    monkeypatch.setenv("FCAM_CONCURRENCY", "1")
    with private_service(tmp_path) as (url, key):
        for wrong in (None, "0" * len(key)):
            assert Api(url, wrong).http.get("/v1/jobs").status_code == 401
        assert Api(url, key).get("/v1/jobs")["items"] == []


@pytest.mark.parametrize("path", ["/healthz", "/v1/jobs", "/", "/v1/jobs/none"])
def test_head_answers_as_get_does_without_the_body(service, path):
    plain = {"Accept-Encoding": "identity"}
    head, get = service.http.head(path, headers=plain), service.http.get(path, headers=plain)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert int(head.headers["Content-Length"]) == len(get.content)


def test_a_wait_is_found_in_any_of_several_prefer_headers(service):
    path = service.submit(endless_job())
    headers = [("Prefer", "respond-async"), ("Prefer", "wait=0.1"), ("Prefer", "wait=500")]
    answer = service.http.get(path, headers=headers)
    service.http.delete(path)
    assert answer.headers["Preference-Applied"] == "wait=0.1"


@pytest.mark.parametrize(
    "header, seconds", [("120", 120), ("soon", 0), ("", 0), ("-5", 0), ("Wed, 99 Foo 1", 0)]
)
def test_retry_after_is_read_as_seconds(header, seconds):
    assert _seconds_in(header) == seconds


def test_retry_after_is_read_as_a_date():
    assert _seconds_in(formatdate(4e9, usegmt=True)) > 1e9
