"""A JSON webhook, signed to the Standard Webhooks specification."""

from contextlib import suppress

import orjson
from standardwebhooks.webhooks import Webhook

from betawatch.monitor.alerts.channels.message import Message
from betawatch.monitor.alerts.channels.posting import post
from betawatch.monitor.config.channel import ENCODED_SECRET, ChannelSpec


def send(spec: ChannelSpec, message: Message) -> None:
    alert = message.alert
    body = orjson.dumps(
        {"type": f"alert.{message.event}", "timestamp": alert["updated_at"], "data": alert}
    )
    headers = {"webhook-id": message.uid, "webhook-timestamp": str(int(message.now.timestamp()))}
    if spec.secret:
        headers["webhook-signature"] = " ".join(
            signer.sign(message.uid, message.now, body.decode()) for signer in _signers(spec.secret)
        )
    post(spec.target, body, message.now, headers)


def _signers(secret: str) -> list[Webhook]:
    """The header holds a list, so a secret that can be read in two ways signs in both."""
    signers = [] if secret.startswith(ENCODED_SECRET) else [Webhook(secret.encode())]
    with suppress(Exception):  # the library's errors for text that is not base64 share no base
        signers.append(Webhook(secret))
    return signers
