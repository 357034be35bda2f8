"""What a function in a child can say to its parent, and hear from it.

Outside a child these do nothing, so that the same function can also be called directly.
"""

import os
import queue
import threading
from typing import IO, Any

from fcam.processes.errors import Stopped
from fcam.processes.protocol import Advice, Call, News, Stop, encode, receive


class Link:
    """The child's end of the pipes. It listens on a thread, to hear in the middle of a call."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.calls: queue.SimpleQueue[Call] = queue.SimpleQueue()
        self.advice: object = None
        self.stop = False
        self._outgoing = outgoing
        self._sending = threading.Lock()
        threading.Thread(target=self._listen, args=(incoming,), daemon=True).start()

    def send(self, message: object) -> None:
        whole = encode(message)  # first, so that one that cannot be pickled garbles nothing
        try:
            with self._sending:
                self._outgoing.write(whole)
                self._outgoing.flush()
        except OSError:
            os._exit(0)

    def _listen(self, pipe: IO[bytes]) -> None:
        try:
            for message in receive(pipe):
                match message:
                    case Call():
                        self.stop = False
                        self.calls.put(message)
                    case Advice():
                        self.advice = message.value
                    case Stop():
                        self.stop = True
        finally:
            os._exit(0)  # the parent is gone, however it ended


link: Link | None = None


def report(news: object) -> None:
    """Hand `news` to the call's `on_news`."""
    if link:
        link.send(News(news))


def advice(default: Any = None) -> Any:
    """What the parent last gave to `Child.advise`."""
    return default if link is None or link.advice is None else link.advice


def raise_if_stopped() -> None:
    """A function that calls this often can be stopped without losing its warm process."""
    if link and link.stop:
        raise Stopped
