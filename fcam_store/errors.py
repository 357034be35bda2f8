"""The store's refusals. Their messages are written for the user and hold no secret."""


class NotFound(Exception):
    """There is no such job or batch, or it is another owner's."""


class QueueFull(Exception):
    """The submission would take the queue past its limit."""


class KeyReused(Exception):
    """The idempotency key has been used for another request."""


class SetupError(Exception):
    """The service cannot start until the operator has acted."""
