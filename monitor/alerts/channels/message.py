"""What a channel is given to send, and how it says that it could not."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from betawatch.monitor.support import secrets, wording

SEND_SECONDS = 15  # for a whole attempt, from the name lookup to the answer
_LONGEST_ERROR = 400


@dataclass(frozen=True)
class Message:
    """`event` is "firing", "resolved" or "test".

    `alert` is an alert document, and `opening` is that document as this channel was told of
    it when it last fired; `milder` holds those of before its severity rose or its incident grew.
    `uid` is the same
    on every attempt; `now` is this attempt's time. `reached` has a digest of each recipient
    that took it, where a channel has several; the channel adds to it.
    """

    uid: str
    event: str
    alert: dict[str, Any]
    opening: dict[str, Any]
    now: datetime
    milder: Sequence[dict[str, Any]] = ()
    reached: set[str] = field(default_factory=set)


class SendError(Exception):
    """Its text is safe to store. `retry_after` is the wait, in seconds, that was asked for."""

    def __init__(self, text: str, *, permanent: bool = False, retry_after: float = 0) -> None:
        super().__init__(wording.one_line(secrets.scrub(text))[:_LONGEST_ERROR])
        self.permanent = permanent
        self.retry_after = retry_after
