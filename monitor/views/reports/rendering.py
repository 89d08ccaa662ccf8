"""The templates and styles that pages, reports and notebooks share."""

from functools import cache
from importlib.resources import files

import orjson
from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from betawatch.monitor.support import wording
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
        "what_moved": wording.what_moved,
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
