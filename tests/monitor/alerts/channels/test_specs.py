import subprocess
import sys

import pytest

from betawatch.monitor.alerts.channels import sending
from betawatch.monitor.config.channel import ChannelSpec
from betawatch.monitor.config.loading import build_config
from betawatch.monitor.support import secrets
from betawatch.monitor.support.errors import UserError
from tests.monitor.bench import PUSHED

HOOK = "https://hooks.example.org/models"


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({}, "exactly one of"),
        ({"webhook": HOOK, "pagerduty": "key"}, "exactly one of"),
        ({"webhok": HOOK}, "Did you mean 'webhook'"),
        ({"webhook": "hooks.example.org"}, "write a web address"),
        ({"webhook": "http://host:port/"}, "write a web address"),
        ({"alertmanager": "ftp://host"}, "write a web address"),
        ({"webhook": HOOK, "secret": ""}, "it is empty"),
        ({"webhook": HOOK, "secret": "whsec_not base64"}, "must be base64"),
        ({"pagerduty": "key", "secret": "unused-here"}, "only goes with `webhook`"),
        ({"pagerduty": HOOK}, "pagerduty_url"),
        ({"apprise": "slack"}, "one Apprise URL"),
        ({"apprise": "json://a, json://b"}, "its own channel"),
        ({"alertmanager": HOOK, "expire_after": "10s"}, "would expire"),
    ],
)
def test_a_wrong_channel_is_refused_with_its_cure(tmp_path, table, said):
    with pytest.raises(UserError, match=f"channels.ops.*{said}"):
        build_config({"monitors": {"m": PUSHED}, "channels": {"ops": table}}, tmp_path)


@pytest.mark.parametrize(
    ("table", "secret"),
    [
        ({"webhook": f"{HOOK}/Zx81kkqp2"}, "Zx81kkqp2"),
        ({"webhook": f"{HOOK}?token=only-words"}, "only-words"),
        ({"webhook": HOOK, "secret": "whsec_c2lnbmluZw"}, "c2lnbmluZw"),
        ({"apprise": "mailto://me:p%40ss-word@example.org"}, "p@ss-word"),
        ({"apprise": "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOX"}, "TIiajkdnlazkcOX"),
        ({"pagerduty": "a" * 32}, "a" * 32),
    ],
)
def test_literal_secrets_are_hidden_and_plain_words_are_not(table, secret):
    spec = ChannelSpec(**table)
    assert secret not in repr(spec)
    assert secrets.scrub(f"models at example.org: {secret}") == "models at example.org: ***"


def test_check_finds_a_url_that_apprise_cannot_use():
    sending.check(ChannelSpec(apprise="json://localhost"))
    with pytest.raises(UserError, match="nowhere://"):
        sending.check(ChannelSpec(apprise="nowhere://at/all"))


def test_the_settings_load_no_channels_library():
    code = "import sys, betawatch.monitor.alerts.channels.sending; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"apprise", "httpx", "standardwebhooks"} & set(loaded)
