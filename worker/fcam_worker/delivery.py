"""Delivering webhooks, signed as Standard Webhooks specifies. Delivery is at least once."""

import logging
import ssl
from datetime import UTC, datetime
from functools import cache

import httpx
from standardwebhooks import Webhook

from fcam_engine.version import __version__
from fcam_store import webhooks
from fcam_store.store import Store
from fcam_store.webhooks import Call

TIMEOUT_S = 10
MOST_ATTEMPTS = 20
LONGEST_DELAY_S = 4 * 3600

log = logging.getLogger(__name__)


def deliver_due(store: Store) -> None:
    while call := webhooks.take_due(store, hold_s=max(store.config.lease_s, 3 * TIMEOUT_S)):
        facts = {"subject_id": call.subject_id, "attempt": call.attempts}
        if not webhooks.is_allowed(store.config, call.url):
            log.warning("Webhook dropped: its host is not in FCAM_WEBHOOK_HOSTS.", extra=facts)
        elif (cause := _post(store, call)) is None:
            log.info("Webhook delivered.", extra=facts)
        elif call.attempts >= MOST_ATTEMPTS:
            log.error("Webhook given up.", extra=facts | {"cause": cause})
        else:
            log.warning("Webhook failed, and will be tried again.", extra=facts | {"cause": cause})
            delay_s = store.config.webhook_retry_s * 2 ** (call.attempts - 1)
            webhooks.postpone(store, call, min(delay_s, LONGEST_DELAY_S))
            continue
        webhooks.remove(store, call)


def _post(store: Store, call: Call) -> str | None:
    """Returns why the call failed, without its URL, which may hold a token."""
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
            return None if answer.is_success else f"HTTP {answer.status_code}"
    except httpx.HTTPError as error:
        return type(error).__name__


@cache
def _trust() -> ssl.SSLContext:
    """The machine's certificate authorities, among which an institute keeps its own."""
    return ssl.create_default_context()
