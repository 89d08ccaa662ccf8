"""Who is asking, and what they may do."""

from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from fastapi import Request

from betawatch.monitor.alerts.actions import act_by
from betawatch.monitor.config.access import Role, check_actor
from betawatch.monitor.config.root import Config
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.web import proxies, security, sessions
from betawatch.monitor.web.throttle import Throttle, ThrottledError
from betawatch.storage.journal import Act

_MOST_SESSIONS = 10_000


@dataclass(frozen=True)
class Caller:
    """`via` says what vouches for `name`. Nothing does for the name that they `claimed`."""

    role: Role = "operate"
    name: str = ""
    via: Literal["", "token", "proxy"] = ""
    claimed: str = ""

    def may(self, needed: Role) -> bool:
        return self.role in (needed, "operate")

    def act(self, claimed: str | None, comment: str, fallback: str) -> Act:
        claimed = check_actor((claimed or "").strip() or self.claimed)
        act = act_by(claimed or fallback, comment, utc_now())
        if not self.via:
            return act
        other = claimed if claimed != self.name else ""
        own = act_by(check_actor(self.name), comment, utc_now())
        return replace(own, via=self.via, on_behalf_of=other)


class Gate:
    """`token` is BETAWATCH_TOKEN. The rest comes with each request, since a reload changes it."""

    def __init__(self, token: str | None) -> None:
        self._token = token
        self._throttle = Throttle()
        self._sessions: OrderedDict[str, None] = OrderedDict()

    def keys(self, config: Config) -> dict[str, Caller]:
        """Each token, and who holds it."""
        named = {t.secret: Caller(t.role, name, "token") for name, t in config.tokens.items()}
        return ({self._token: Caller()} if self._token else {}) | named

    def is_guarded(self, config: Config) -> bool:
        return security.is_guarded(config, self._token)

    def identify(self, request: Request, config: Config) -> Caller | None:
        """None for a stranger."""
        if not self.is_guarded(config):
            return Caller()
        user = proxies.signed_on_user(request, config)
        # A site that points its own name at this machine could set the header in a browser.
        if user and config.proxy and security.is_own_host(request.headers, config.public_url):
            role = "operate" if user in config.proxy.operators else config.proxy.role
            return Caller(role, user, "proxy")
        ways = [self._by_header, self._by_cookie]
        if request.headers.get("authorization", "").lower().startswith("basic"):
            ways.reverse()  # a browser may be sending a proxy's password
        return next(filter(None, (way(request, config) for way in ways)), None)

    def key_for(self, request: Request, config: Config, given: bytes) -> str | None:
        """The token that was given, if it is one."""
        keys = self.keys(config)
        return self._throttle.attempt(
            proxies.client_of(request, config),
            given,
            lambda: next((key for key in keys if sessions.is_token(given, key)), None),
        )

    def _by_header(self, request: Request, config: Config) -> Caller | None:
        if found := sessions.in_header(request.headers.get("authorization", "")):
            name, given = found
            if key := self.key_for(request, config, given):
                # Some programs can only send a token as the name and the password both.
                return replace(self.keys(config)[key], claimed="" if key in name else name)
        return None

    def _by_cookie(self, request: Request, config: Config) -> Caller | None:
        """A forged cookie is a guess at the token too. One that has been let in is none."""
        if not (cookie := request.cookies.get(sessions.COOKIE)):
            return None
        keys, key = self.keys(config), None

        def signer() -> str | None:
            return next((key for key in keys if sessions.is_signed_with(cookie, key)), None)

        if cookie in self._sessions:
            key = signer()
        else:
            with suppress(ThrottledError):  # the form will say so
                client = proxies.client_of(request, config)
                key = self._throttle.attempt(client, cookie.encode(), signer)
        if key is None or (name := sessions.name_in_cookie(cookie, utc_now())) is None:
            return None
        self._sessions[cookie] = None
        if len(self._sessions) > _MOST_SESSIONS:
            self._sessions.popitem(last=False)
        return replace(keys[key], claimed=name)
