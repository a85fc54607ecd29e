"""Fills the HTML templates. Everything put into them is escaped, unless a template says otherwise."""

from functools import cache
from typing import Any

import jinja2

from cosim.report.words import YARDSTICK_NOTE
from cosim.version import __version__


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("cosim.report")
    return jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def fill(template: str, **values: Any) -> str:
    """Return a template's HTML with these values in it."""
    return _templates().get_template(template).render(values, version=__version__, yardstick_note=YARDSTICK_NOTE)
