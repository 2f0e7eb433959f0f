"""Backtests as one self-contained HTML page."""

import base64
from collections.abc import Sequence
from typing import Any

from monitor.evaluation import tables
from monitor.figures.skill import skill_figure
from monitor.figures.style import as_png
from monitor.messages.wording import html_templates


def html_report(results: Sequence[dict[str, Any]]) -> str:
    """Return the page, with its figures inside it."""
    environment = html_templates("monitor.evaluation", "")
    figures = [base64.b64encode(as_png(skill_figure([result]))).decode() for result in results]
    page = environment.get_template("report.html")
    return page.render(sections=zip(results, figures, strict=True), tables=tables)
