"""A sequence's bulletin: one printed page for people who are not seismologists."""

import base64

from monitor.times import DAY_US
from monitor.web.facts import activity, recent_events
from monitor.web.rendering import render
from monitor.web.views import Views


def bulletin_html(views: Views, sequence_id: str, map_png: bytes | None = None) -> str:
    """Write the bulletin. With ``map_png`` it stands alone; without, it links to its map."""
    config, now_us = views.config, views.clock()
    with views.database.read() as connection:
        sequence = views.sequence(connection, sequence_id)
        events = recent_events(connection, config, sequence.region, now_us - DAY_US)
        read_us, fallback = sequence.forecast.at_us, None
        if region := config.regions.get(sequence.region):
            seen = views.seen(connection, config.source_of(region))
            read_us, fallback = seen.through_us, seen.fallback
    return render(
        "bulletin.html",
        sequence=sequence,
        now=now_us,
        timezone=config.timezone_of(sequence.region),
        read_us=read_us,
        fallback=fallback,
        day=activity(events, now_us - DAY_US, sequence.area),
        map_data=map_png and base64.b64encode(map_png).decode(),
    )
