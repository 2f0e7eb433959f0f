"""Fill in the templates of the pages. Everything is escaped."""

from typing import Any

from monitor.messages.wording import html_templates
from monitor.times import DAY_US

_templates = html_templates("monitor.web")
_templates.globals["DAY_US"] = DAY_US


def render(template: str, **values: Any) -> str:
    """Fill in a template."""
    return _templates.get_template(template).render(values)


def compile_templates() -> None:
    """Compile the templates now, so that the first visitor does not wait for that."""
    for name in _templates.list_templates():
        _templates.get_template(name)
