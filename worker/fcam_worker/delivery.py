"""Delivering webhooks, signed as Standard Webhooks specifies. Delivery is at least once."""

import logging
import ssl
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache

import httpx
import truststore
from standardwebhooks import Webhook

from fcam_engine.version import __version__
from fcam_store import webhooks
from fcam_store.store import Store
from fcam_store.webhooks import Call

TIMEOUT_S = 10
MOST_ATTEMPTS = 20
LONGEST_DELAY_S = 4 * 3600
LONGEST_RETRY_AFTER_S = 24 * 3600

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Refusal:
    cause: str
    """Without the URL, which may hold a token."""
    for_good: bool = False
    retry_after_s: float = 0


def deliver_due(store: Store) -> None:
    while call := webhooks.take_due(store, hold_s=max(store.config.lease_s, 3 * TIMEOUT_S)):
        facts = {"subject_id": call.subject_id, "attempt": call.attempts}
        if not webhooks.is_allowed(store.config, call.url):
            log.warning("Webhook dropped: its host is not in FCAM_WEBHOOK_HOSTS.", extra=facts)
        elif (refusal := _post(store, call)) is None:
            log.info("Webhook delivered.", extra=facts)
        elif refusal.for_good or call.attempts >= MOST_ATTEMPTS:
            log.error("Webhook given up.", extra=facts | {"cause": refusal.cause})
        else:
            facts["cause"] = refusal.cause
            log.warning("Webhook failed, and will be tried again.", extra=facts)
            backed_off_s = store.config.webhook_retry_s * 2 ** (call.attempts - 1)
            delay_s = max(min(backed_off_s, LONGEST_DELAY_S), refusal.retry_after_s)
            webhooks.postpone(store, call, delay_s)
            continue
        webhooks.remove(store, call)


def _post(store: Store, call: Call) -> _Refusal | None:
    assert store.config.webhook_secret  # Config allows no hosts without it
    sent_at = datetime.now(UTC)
    signer = Webhook(store.config.webhook_secret.get_secret_value())
    headers = {
        "content-type": "application/json",
        "user-agent": f"fcam/{__version__}",
        "webhook-id": call.id,
        "webhook-timestamp": str(int(sent_at.timestamp())),
        "webhook-signature": signer.sign(call.id, sent_at, call.body),
    }
    try:
        # Streamed, so that the answer's body is never read. No proxy or .netrc is consulted.
        with httpx.stream(
            "POST",
            call.url,
            content=call.body,
            headers=headers,
            timeout=TIMEOUT_S,
            follow_redirects=False,
            trust_env=False,
            verify=_trust(),
        ) as answer:
            return None if answer.is_success else _refusal(answer)
    except httpx.HTTPError as error:
        return _Refusal(type(error).__name__)


def _refusal(answer: httpx.Response) -> _Refusal:
    return _Refusal(
        f"HTTP {answer.status_code}",
        for_good=answer.status_code == httpx.codes.GONE,
        retry_after_s=min(
            _seconds_in(answer.headers.get("retry-after", "")), LONGEST_RETRY_AFTER_S
        ),
    )


def _seconds_in(retry_after: str) -> float:
    """The header holds a number of seconds, or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        date = parsedate_to_datetime(retry_after)
        return (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except (ValueError, OverflowError):
        return 0


@cache
def _trust() -> ssl.SSLContext:
    """The machine's certificate authorities, among which an institute keeps its own."""
    return truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
