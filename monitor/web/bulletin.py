"""A sequence's bulletin: one printed page for people who are not seismologists."""

import base64
from functools import cache
from pathlib import Path

from jinja2 import ChoiceLoader, DictLoader, PackageLoader, Template, TemplateSyntaxError

from monitor.catalog.places import own_towns
from monitor.errors import InputError
from monitor.logs import log
from monitor.messages.wording import own_html_templates
from monitor.notify.sandbox import Sandbox
from monitor.text import decode, excerpt
from monitor.times import DAY_US, SECOND_US
from monitor.web import facts
from monitor.web.rendering import OLD_AFTER_S, finished
from monitor.web.views import Views

MOST_TOWNS = 8
"""More would not fit on the page."""


def bulletin_html(
    views: Views, sequence_id: str, map_png: bytes | None = None, language: str = "en"
) -> str:
    """Write the bulletin. With ``map_png`` it stands alone; without, it links to its map."""
    config, now_us = views.config, views.clock()
    with views.database.read() as connection:
        sequence = views.sequence(connection, sequence_id)
        events = facts.recent_events(connection, config, sequence.region, now_us - facts.WEEK_US)
        towns = facts.towns_of(connection, sequence, facts.WEEK_US)
        outdated = [sequence.largest] if sequence.status == "retracted" else []
        changes = facts.changes_since(connection, config, sequence.region, outdated)
        read_us, fallback = sequence.forecast.at_us, None
        if region := config.regions.get(sequence.region):
            seen = views.seen(connection, config.source_of(region))
            read_us, fallback = seen.through_us, seen.fallback
    strong = facts.strong_ones(events, sequence, now_us)
    lasts_s = max(sequence.forecast.at_us + DAY_US - now_us, 0) // SECOND_US
    values = {
        "sequence": sequence,
        "now": now_us,
        "timezone": config.timezone_of(sequence.region),
        "read_us": read_us,
        "fallback": fallback,
        "day": facts.activity(events, now_us - DAY_US, sequence.area),
        "strong": strong.events,
        "strong_left_out": strong.left_out,
        "change": changes.get(sequence.largest),
        "towns": towns[:MOST_TOWNS],
        "towns_left_out": towns[MOST_TOWNS:],
        "own_towns": own_towns(config, sequence.region),
        "has_forecast_map": facts.has_forecast_map(sequence, config),
        "map_data": map_png and base64.b64encode(map_png).decode(),
        "old_after_s": lasts_s if map_png else OLD_AFTER_S,
        "query": "" if language == "en" else f"?language={language}",
        "latest_url": sequence.url
        and sequence.url.replace(sequence.id, sequence.merged_into or sequence.id),
    }
    if config.bulletin_template:
        try:
            return finished(bulletin_template(config.bulletin_template, language).render(values))
        except Exception as error:  # a mistake in it must not cost the bulletin
            log.error(
                "template_failed",
                path=str(config.bulletin_template),
                error=excerpt(repr(error), 200),
            )
    return finished(bulletin_template(None, language).render(values))


@cache
def bulletin_template(own: Path | None, language: str = "en") -> Template:
    """Return an operator's ``own`` template, which may extend ours, or else ours."""
    try:
        data = own.read_bytes() if own else b""
        sources = DictLoader({"own": decode(data)})
        templates = own_html_templates(
            ChoiceLoader([sources, PackageLoader("monitor.web")]), language, Sandbox
        )
        if own and not data.strip():
            raise InputError(f"bulletin_template: {own} is empty")
        return templates.get_template("own" if own else "bulletin.html")
    except OSError as error:
        raise InputError(f"bulletin_template: {own}: {error.strerror}") from None
    except TemplateSyntaxError as error:
        raise InputError(
            f"bulletin_template: {own}, line {error.lineno}: {error.message}"
        ) from None
