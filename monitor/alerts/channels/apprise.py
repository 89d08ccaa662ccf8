"""Slack, Teams, e-mail and the other services that Apprise reaches."""

import os
from hashlib import blake2b

from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat, NotifyType, OverflowMode
from apprise.plugins.email import NotifyEmail
from apprise.plugins.workflows import NotifyWorkflows

from betawatch.monitor.alerts.channels import prose
from betawatch.monitor.alerts.channels.message import SEND_SECONDS, Message, SendError
from betawatch.monitor.config.channel import ChannelSpec
from betawatch.monitor.support.outbound import trusted_path

_BUNDLES_OF_REQUESTS = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
_REFUSED_COPY = "SMTP recipient "
_TYPES = {"info": NotifyType.INFO, "warning": NotifyType.WARNING, "critical": NotifyType.FAILURE}


def send(spec: ChannelSpec, message: Message) -> None:
    service = instantiate(spec)
    _skip_the_reached(service, message)
    lines = prose.lines(message)
    if not isinstance(service, NotifyEmail):  # mail has no mentions, and Apprise escapes its HTML
        lines = [prose.defuse(line) for line in lines]
    resolved = message.event == "resolved"
    line_break = "\n\n" if isinstance(service, NotifyWorkflows) else "\n"  # a Teams card needs two
    with Apprise(service).notify(
        body=line_break.join(lines),
        title=lines[0] if _wants_subject(service) else "",
        notify_type=NotifyType.SUCCESS if resolved else _TYPES[message.alert["severity"]],
        body_format=NotifyFormat.TEXT,
        timeout=SEND_SECONDS,
    ) as result:
        if not result:
            said = " ".join(entry.message for entry in result.logs())
            # Apprise does not say whether a failure will last, so each is retried, but for a mail
            # that went out to some of its `cc` or `bcc`: it could only go to all of them again.
            sent_in_part = isinstance(service, NotifyEmail) and _REFUSED_COPY in said
            text = said or f"Apprise reported {result.status.name.lower()}."
            raise SendError(text, permanent=sent_in_part)


def _skip_the_reached(service: NotifyBase, message: Message) -> None:
    """Apprise's services ask and tell who has a message, but it forgets that between calls."""
    if service.overflow_mode == OverflowMode.SPLIT:  # it then asks once for each piece
        return

    def digest(recipient: object) -> str:  # which may be a token
        return blake2b(f"{message.uid}{recipient!r}".encode(), digest_size=8).hexdigest()

    vars(service).update(
        is_delivered=lambda key, per_message=False: digest(key) in message.reached,
        mark_delivered=lambda key, per_message=False: message.reached.add(digest(key)),
    )


def instantiate(spec: ChannelSpec) -> NotifyBase:
    asset = AppriseAsset(app_id="betawatch", app_desc="betawatch", interpret_emojis=False)
    service = Apprise.instantiate(spec.target, asset=asset)
    if service is None:
        scheme = spec.target.partition(":")[0]
        raise SendError(
            f"Apprise cannot use this {scheme}:// URL. Check it against Apprise's documentation.",
            permanent=True,
        )
    if service.verify_certificate and not any(map(os.environ.get, _BUNDLES_OF_REQUESTS)):
        # Apprise hands this to requests, which takes a path but does not read SSL_CERT_FILE.
        service.verify_certificate = trusted_path() or True  # type: ignore[assignment]
    return service


def _wants_subject(service: NotifyBase) -> bool:
    """Mail services do. In a chat a title would only repeat the first line."""
    formats = service.notify_format
    first = formats[0] if isinstance(formats, tuple) else formats
    return bool(first == NotifyFormat.HTML and service.title_maxlen > 0)
