"""The shell that all pages share: one file that needs no network."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from gridahead.common import formats


def render_page(template: str, **context: Any) -> str:
    """Fill a template that extends page.html. Every value is escaped."""
    return _templates().get_template(template).render(context)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("gridahead.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for shown in (formats.number, formats.quantity, formats.percent, formats.long_date, formats.clock):
        templates.filters[shown.__name__] = shown
    templates.globals["plotly_js"] = lambda: Markup(get_plotlyjs())
    return templates
