"""Who is at the command line, for the journal."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from betawatch.monitor.cli import options

if TYPE_CHECKING:
    from betawatch.storage.journal import Act


def act(by: str | None, comment: str) -> Act:
    """The service's own account is often called betawatch, and people work in it too."""
    from betawatch.monitor.config.access import check_actor, is_own_name

    done = options.act(by and check_actor(by), comment)
    return replace(done, actor=f"login {done.actor}") if is_own_name(done.actor) else done
