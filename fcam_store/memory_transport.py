"""Kombu's `memory://`, with a consumer that sleeps until there is news instead of polling.

Polling often enough to start a job promptly would cost 2% of a core, day and night.
"""

import threading
from typing import Any

from kombu.transport import memory

_news = threading.Condition()


class Channel(memory.Channel):  # type: ignore[misc]
    def _put(self, queue: str, message: Any, **options: Any) -> None:
        super()._put(queue, message, **options)
        _wake_consumers()

    def basic_ack(self, delivery_tag: str, multiple: bool = False) -> None:
        """An acknowledgement makes room for a message that was waiting."""
        super().basic_ack(delivery_tag, multiple)
        _wake_consumers()


class Transport(memory.Transport):  # type: ignore[misc]
    Channel = Channel

    def drain_events(self, connection: Any, timeout: float | None = None) -> None:
        with _news:
            try:
                super().drain_events(connection, timeout=0)
            except TimeoutError:
                _news.wait(timeout)
                raise


def _wake_consumers() -> None:
    with _news:
        _news.notify_all()
