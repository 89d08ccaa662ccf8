"""The templates and styles that pages, reports and notebooks share."""

from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.resources import files

import orjson
from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from betawatch.monitor.support import consequences, wording
from betawatch.monitor.views.reports import drawing, history, regimes, sentences

_PACKAGE = "betawatch.monitor.views.reports"


def environment(*loaders: BaseLoader) -> Environment:
    made = Environment(
        loader=ChoiceLoader([*loaders, PackageLoader(_PACKAGE)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    made.policies["json.dumps_function"] = lambda value, **_: orjson.dumps(value).decode()
    made.globals |= {"WIDTH": drawing.WIDTH, "HEIGHT": drawing.HEIGHT, "asset": asset}
    made.filters |= {
        "number": wording.number,
        "p_value": wording.p_value,
        "counted": wording.count,
        "thousands": "{:,}".format,
        "percent": lambda share: f"{100 * share:.4g}%",
        "clock_time": wording.clock_time,
        "what_moved": lambda found: consequences.what_moved(found) or consequences.NONE_NAMED,
        "shift_cell": consequences.shift_cell,
        "ratio_cell": consequences.ratio_cell,
        "led": sentences.led,
        "marked": sentences.marked,
        "sentence": sentences.sentence,
        "finding": sentences.finding,
        "described": history.describe,
        "estimates": regimes.estimates,
    }
    return made


@cache
def asset(name: str, package: str = _PACKAGE) -> Markup:
    """One of our own files under static/."""
    return Markup((files(package) / "static" / name).read_text("utf-8"))


def render(template: str, **values: object) -> str:
    return _shared().get_template(template).render(values)


@cache
def _shared() -> Environment:
    return environment()


def content_policy() -> str:
    """A report may run its own script and load nothing."""
    digest = b64encode(sha256(asset("charts.js").encode()).digest()).decode()
    script = f"script-src 'sha256-{digest}'"
    return f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; {script}"
