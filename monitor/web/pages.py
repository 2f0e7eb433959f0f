"""The pages. Their links are relative, so they work under any path of a proxy."""

import json
from collections import defaultdict
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from monitor.catalog.geometry import holds
from monitor.catalog.places import own_towns
from monitor.catalog.selection import in_area
from monitor.forecasting.conditions import Conditions
from monitor.languages import language_codes
from monitor.messages.message import Message
from monitor.messages.wording import Words, words
from monitor.sequences.follow import OPENS_AT_TIMES_USUAL
from monitor.serial import Json
from monitor.store.events import latest_revision
from monitor.store.overview import change_marks, lasting_since, newest_alert_ids
from monitor.store.regions import fit_states
from monitor.times import DAY_US, MINUTE_US, parse_iso
from monitor.web import facts, outcomes
from monitor.web.bulletin import bulletin_html
from monitor.web.picture_routes import LanguageCode, PictureRoutes
from monitor.web.rendering import REFRESH_S, ROWS, ResponseCache, refresh_header, render
from monitor.web.review import MOST_ROWS, review_values
from monitor.web.views import Views
from monitor.web.why import why_this_number

Skip = Annotated[int, Query(ge=0, le=10**9)]


def overview_values(views: Views, connection: Connection, skip: int) -> Json:
    """Read what the overview shows. ``skip`` pages the past sequences and alerts."""
    config, now_us = views.config, views.clock()
    conditions = views.conditions.at_once(views.database, connection, now_us)
    active = views.sequences(connection, status="active")
    active.sort(key=lambda sequence: -sequence.outlook.probability)
    regions = [region.to_json() for region in views.regions(connection, conditions)]
    uncovered = []
    days: dict[str, facts.Activity] = {}
    strong_ones: dict[str, facts.StrongOnes] = {}
    for card in regions:
        name, outlook = card["name"], conditions[card["name"]].outlook
        events = facts.recent_events(connection, config, name, now_us - facts.RECENT_US)
        inside = events.take(in_area(events, config.regions[name]))
        week_us = facts.read_part_us(connection, config, name, 7 * DAY_US, now_us)
        own = [sequence for sequence in active if sequence.region == name]
        days |= {s.id: facts.activity(events, now_us - DAY_US, s.area) for s in own}
        strong_ones |= {s.id: facts.strong_ones(events, s, now_us) for s in own}
        card |= {
            "zone": config.timezone_of(name),
            "day": facts.activity(inside, now_us - DAY_US),
            "week_us": week_us,
            "raised": outlook.probability
            >= OPENS_AT_TIMES_USUAL * outlook.background_probability
            > 0,
            "week": facts.activity(inside, now_us - week_us),
            "latest": list(inside.take(slice(-5, None)))[::-1],
            "sequences": len(own),
        }
        # An earthquake is stored before its sequence is, and the page must not look calm then.
        strong = events.magnitude >= config.regions[name].target_magnitude
        for event in events.take(strong & (events.time_us > now_us - 7 * DAY_US)):
            size = event.magnitude or 0
            if not any(holds(s.area, event) and size <= (s.largest.magnitude or 0) for s in own):
                uncovered.append((event, name))
    regions.sort(key=lambda r: (-r["sequences"], -r["alerts_firing"], -r["raised"]))
    alerts = views.alerts(connection, page=(ROWS + 1, skip))
    sequences = views.sequences(connection, page=(ROWS + 1, skip))
    return {
        "active": active,
        "days": days,
        "strong": strong_ones,
        "lately": list(map(len, lasting_since(connection, now_us - DAY_US, MOST_ROWS))),
        "in_sequence": {name for sequence in active for name in sequence.alerts},
        "uncovered": max(uncovered, key=lambda pair: pair[0].magnitude or 0, default=None),
        "firing": views.alerts(connection, status="firing")[::-1],
        "past_alerts": [alert for alert in alerts[:ROWS] if not alert.firing],
        "past_sequences": [sequence for sequence in sequences[:ROWS] if not sequence.active],
        "more": max(len(alerts), len(sequences)) > ROWS,
        "regions": regions,
        "zones": defaultdict(lambda: "UTC", {card["name"]: card["zone"] for card in regions}),
        "sources": views.sources_of(connection, config.regions),
        "polled": list(views.sources(connection).values()),
        "channels": views.channels(connection),
    }


def sequence_values(views: Views, connection: Connection, sequence_id: str, skip: int) -> Json:
    """Read what a sequence's page shows. ``skip`` pages its messages and its alerts."""
    config, now_us = views.config, views.clock()
    sequence = views.sequence(connection, sequence_id)
    values = _shared_values(views, connection, sequence.id, sequence.region, skip)
    sent_us = [parse_iso(message["timestamp"]) for message in values["history"]]
    conditions: Conditions | None = None
    if sequence.active:
        conditions = views.conditions.at_once(views.database, connection, now_us).get(
            sequence.region
        )
    events = facts.recent_events(connection, config, sequence.region, now_us - facts.WEEK_US)
    alert_ids = newest_alert_ids(connection, sequence.alerts, ROWS, skip)
    outdated = [sequence.largest] if sequence.status == "retracted" else []
    first = outcomes.after_largest(connection, sequence)
    made = [*filter(None, [first]), *outcomes.in_force_at(connection, sequence, sent_us)]
    return values | {
        "sequence": sequence,
        "strong": facts.strong_ones(events, sequence, now_us),
        "towns": facts.towns_of(connection, sequence, facts.WEEK_US),
        "towns_today": facts.towns_of(connection, sequence, DAY_US),
        "languages": language_codes(),
        "first": first,
        "why": why_this_number(connection, config, sequence.id) if sequence.active else [],
        "is_watched": sequence.region in config.regions,
        "day": facts.activity(events, now_us - DAY_US, sequence.area),
        "changes": facts.changes_since(connection, config, sequence.region, outdated),
        "outcomes": outcomes.checked(connection, config, sequence.region, made, values["read_us"]),
        "conditions": conditions,
        "has_forecast_map": facts.has_forecast_map(sequence, config),
        "has_law": bool(sequence.alerts)
        or any(r.detectors for n, r in config.regions.items() if n == sequence.region),
        "alerts": [views.alert(connection, one) for one in alert_ids],
        "more_alerts": len(sequence.alerts) > skip + ROWS,
    }


def alert_values(views: Views, connection: Connection, alert_id: str, skip: int) -> Json:
    """Read what an alert's page shows. ``skip`` pages its messages."""
    alert = views.alert(connection, alert_id)
    sequence_id = facts.sequence_holding(connection, alert)
    outdated = alert.sequence if alert.status == "retracted" else ()
    return _shared_values(views, connection, alert.id, alert.region, skip) | {
        "alert": alert,
        "changes": facts.changes_since(connection, views.config, alert.region, outdated),
        "sequence": sequence_id and views.sequence(connection, sequence_id),
        "nearby": facts.largest_nearby(connection, views.config, alert, views.clock()),
        "nearby_km": facts.NEARBY_KM,
    }


def _shared_values(
    views: Views, connection: Connection, subject_id: str, name: str, skip: int
) -> Json:
    config, read_us = views.config, 0
    if name in config.regions:
        read_us = views.seen(connection, config.source_of(config.regions[name])).through_us
    sent = views.messages(connection, subject_id, (ROWS + 1, skip))
    history = sent["history"][::-1][:ROWS]
    return {
        "timezone": config.timezone_of(name),
        "sources": views.sources_of(connection, [name]),
        "read_us": read_us,
        "history": history,
        "wordings": {one["id"]: _wordings(one, sent["deliveries"]) for one in history},
        "deliveries": sent["deliveries"],
        "more": len(sent["history"]) > ROWS,
    }


def _wordings(message: Json, deliveries: list[Json]) -> list[tuple[Words, list[str]]]:
    """Return each wording in which a message reached people, with the channels that sent it.

    If none is on record, return the built-in wording with no channel.
    """
    channels: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for delivery in (one for one in deliveries if one["message_id"] == message["id"]):
        for reader in (reader for reader in delivery["recipients"] if reader["title"]):
            channels[reader["title"], reader["body"]][delivery["channel"]] = None
    sent = [(Words(title, body.splitlines()), list(by)) for (title, body), by in channels.items()]
    return sent or [(words(Message.parse(json.dumps(message))), [])]


def page_routes(views: Views, pictures: PictureRoutes) -> APIRouter:
    """Return the pages."""
    router, cache = APIRouter(include_in_schema=False), ResponseCache("text/html")

    def state() -> object:
        """Return all that a page depends on. Its ages are given to the minute."""
        with views.database.read() as connection:
            sources = [
                (latest_revision(connection, name), source.up, source.state)
                for name, source in views.sources(connection).items()
            ]
            marks = change_marks(connection), fit_states(connection)
        return views.clock() // MINUTE_US, sources, marks

    def page(request: Request, template: str, read: Callable[..., Json], *given: Any) -> Response:
        paused = request.query_params.get("refresh") == "off"

        def make() -> bytes:
            with views.database.read() as connection:
                values = read(views, connection, *given)
            common = {"now": views.clock(), "paused": paused, "skip": given[-1], "rows": ROWS}
            return render(template, own_towns=own_towns(views.config), **values, **common).encode()

        response = cache.answer(request, repr((template, given, paused)), state(), make)
        if not paused:
            response.headers.update(refresh_header(request, REFRESH_S))
        return response

    @router.get("/")
    def overview(request: Request, skip: Skip = 0) -> Response:
        return page(request, "overview.html", overview_values, skip)

    @router.get("/review")
    def review(request: Request, skip: Skip = 0) -> Response:
        return page(request, "review.html", review_values, skip)

    @router.get("/sequences/{id}")
    def sequence(request: Request, id: str, skip: Skip = 0) -> Response:
        return page(request, "sequence.html", sequence_values, id, skip)

    @router.get("/alerts/{id}")
    def alert(request: Request, id: str, skip: Skip = 0) -> Response:
        return page(request, "alert.html", alert_values, id, skip)

    @router.get("/sequences/{id}/bulletin")
    def bulletin(request: Request, id: str, language: LanguageCode = "en") -> Response:
        def make() -> bytes:
            return bulletin_html(views, id, None, language).encode()

        response = cache.answer(request, f"bulletin/{id}/{language}", state(), make)
        response.headers.update(refresh_header(request, REFRESH_S))
        return response

    @router.get("/sequences/{id}/bulletin.html")
    async def bulletin_file(id: str, language: LanguageCode = "en") -> Response:
        picture = await pictures.png(
            await run_in_threadpool(pictures.of_sequence, id, "map", language)
        )
        text = await run_in_threadpool(bulletin_html, views, id, picture, language)
        saved = {"Content-Disposition": f'attachment; filename="bulletin-{id}.html"'}
        return HTMLResponse(text, headers=saved)

    return router
