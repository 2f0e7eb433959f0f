"""The JSON API. Lists are newest first; a ``Link`` header leads to the next page."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from pydantic import BeforeValidator, with_config
from sqlalchemy import Connection

from monitor.catalog.event import EventJson
from monitor.law.alert import Alert
from monitor.law.rule import Status
from monitor.sequences import track
from monitor.sequences.issued import Issued, forecast_history
from monitor.sequences.sequence import Sequence, SequenceProgress
from monitor.serial import Json, Serial
from monitor.store.events import newest_events
from monitor.store.forecasts import count_issued, first_issued, issued_of
from monitor.store.revisions import event_history, last_revision, opinions_of
from monitor.text import one_line
from monitor.times import EARLIEST_US, LATEST_US, to_us
from monitor.web.views import RegionState, Views

Limit = Annotated[int, Query(ge=1, le=1000, description="The most to return.")]
HistoryLimit = Annotated[int, Query(ge=1, le=1000, description="The most of each history.")]
Offset = Annotated[int, Query(ge=0, le=10**9, description="How many to skip.")]


@dataclass(frozen=True, kw_only=True)
class AlertDetail(Alert):
    """An alert, with every message about it and what became of each."""

    history: list[Json]
    """Each message as it was made, oldest first."""
    deliveries: list[Json]
    """What became of each message in each channel."""


@dataclass(frozen=True, kw_only=True)
class SequenceDetail(Sequence):
    """A sequence, with each forecast that was issued, every message, and what became of each."""

    forecast_history: list[Json]
    """Each forecast, oldest first."""
    history: list[Json]
    """Each message as it was made, oldest first."""
    deliveries: list[Json]
    """What became of each message in each channel."""


@with_config({"use_attribute_docstrings": True})
class EventDetail(EventJson):
    """An event, with what each source says of it."""

    withdrawn: bool
    """Whether it no longer counts."""
    withdrawal: str | None
    """Why: `deleted`, `unlisted`, `duplicate` or `excluded`."""
    solutions: list[Json]
    """Each source's latest, with its `listing`, whether it is `preferred`, and `why`."""


def _no_bare_date(value: str) -> str:
    """Read 20261220 as a date. A short number would pass for seconds since 1970."""
    if re.fullmatch(r"\d{8}", value):
        return f"{value[:4]}-{value[4:6]}-{value[6:]}"
    if re.fullmatch(r"0*[1-9]\d{0,6}|(19|20)\d{12}", value):
        raise ValueError("write a time like 2026-12-20 or 2026-12-20T04:05:06Z")
    return value


Moment = Annotated[
    datetime | None,
    BeforeValidator(_no_bare_date),
    Query(description="An ISO 8601 date or time. A date means 00:00 UTC."),
]


class _Paging:
    """Cuts one reply to a page, and links to the next page if there is one."""

    def __init__(self, request: Request, response: Response) -> None:
        self._url, self._headers = request.url, response.headers

    def items(self, found: list[Any], limit: int, offset: int) -> Any:
        """Cut a list that was read one item too long, which shows whether there is more."""
        if len(found) > limit:
            self._link_to(offset + limit)
        return [item.to_json() for item in found[:limit]]

    def history(self, read: Callable[[tuple[int, int]], Json], limit: int, offset: int) -> Json:
        """Cut histories to a page, which counts back from the newest and lists the oldest first."""
        if any(read((1, offset + limit)).values()):
            self._link_to(offset + limit)
        return read((limit, offset))

    def _link_to(self, offset: int) -> None:
        # Relative, so that it holds behind a proxy.
        query = self._url.include_query_params(offset=offset).query
        self._headers["Link"] = f'<?{query}>; rel="next"'


Pager = Annotated[_Paging, Depends()]


def _returns(shape: Any) -> dict[str, Any]:
    """Describe a route's JSON, which is ready made and need not be checked again."""
    return {"response_model": None, "responses": {200: {"model": shape}}}


def described(make: Callable[[], Json]) -> Json:
    """Return an OpenAPI document with only the schemas in use, and a description of each field."""
    document = make()
    schemas = document["components"]["schemas"]
    _inherit_descriptions(Serial, schemas)
    schemas["EventDetail"]["properties"] |= schemas["EventJson"]["properties"]
    document["components"]["schemas"] = _used_schemas(document)
    return document


def _inherit_descriptions(base: type[Serial], schemas: Json) -> None:
    """Hand the descriptions of a class's fields down to its subclasses, as Pydantic does not."""
    described_fields = schemas.get(base.__name__, {}).get("properties", {})
    for subclass in base.__subclasses__():
        for name, field in schemas.get(subclass.__name__, {}).get("properties", {}).items():
            if name in described_fields:
                field.setdefault("description", described_fields[name]["description"])
        _inherit_descriptions(subclass, schemas)


def _used_schemas(document: Json) -> Json:
    """Leave out the schemas that no route gives: Pydantic also lists those of excluded fields."""
    known = document["components"]["schemas"]
    used: Json = {}
    waiting = [document["paths"]]
    while waiting:
        for name in re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(waiting.pop())):
            if name not in used:
                used[name] = known[name]
                waiting.append(known[name])
    return dict(sorted(used.items()))


def _forecasts_page(
    connection: Connection, sequence: Sequence, limit: int, offset: int
) -> list[Json]:
    """Return a page of ``forecast_history``, without reading the forecasts on other pages."""
    issued = issued_of(connection, sequence.id, (limit, offset))[::-1]
    page = forecast_history(replace(sequence, progress=SequenceProgress()), issued)
    if len(page) == limit:
        return page
    first = first_issued(connection, sequence.id, EARLIEST_US)
    earlier = (
        forecast_history(sequence, [first.to_json()])[:-1] if first else forecast_history(sequence)
    )
    skipped = max(offset - count_issued(connection, sequence.id), 0)
    return earlier[::-1][skipped:][: limit - len(page)][::-1] + page


def api_routes(views: Views) -> APIRouter:
    """Return the routes under /api."""
    router = APIRouter(prefix="/api")

    @router.get("/alerts", **_returns(list[Alert]))
    def alerts(
        pager: Pager,
        region: str | None = None,
        status: Status | None = None,
        limit: Limit = 100,
        offset: Offset = 0,
    ) -> Any:
        """Alerts, newest first. A `Link` header leads to the next page."""
        views.known_region(region)
        with views.database.read() as connection:
            found = views.alerts(connection, region, status, (limit + 1, offset))
        return pager.items(found, limit, offset)

    @router.get("/alerts/{id}", **_returns(AlertDetail))
    def alert(pager: Pager, id: str, limit: HistoryLimit = 100, offset: Offset = 0) -> Any:
        """One alert, with its history and deliveries."""
        with views.database.read() as connection:
            found, read = views.alert(connection, id), partial(views.messages, connection, id)
            return found.to_json() | pager.history(read, limit, offset)

    @router.get("/sequences", **_returns(list[Sequence]))
    def sequences(
        pager: Pager,
        region: str | None = None,
        status: track.Status | None = None,
        limit: Limit = 100,
        offset: Offset = 0,
    ) -> Any:
        """Sequences, newest first. Paged likewise."""
        views.known_region(region)
        with views.database.read() as connection:
            found = views.sequences(connection, region, status, (limit + 1, offset))
        return pager.items(found, limit, offset)

    @router.get("/sequences/{id}", **_returns(SequenceDetail))
    def sequence(pager: Pager, id: str, limit: HistoryLimit = 100, offset: Offset = 0) -> Any:
        """One sequence, with the history of its forecast, its messages and their deliveries."""
        with views.database.read() as connection:
            found = views.sequence(connection, id)

            def read(page: tuple[int, int]) -> Json:
                forecasts = _forecasts_page(connection, found, *page)
                return {"forecast_history": forecasts} | views.messages(connection, id, page)

            return found.to_json() | pager.history(read, limit, offset)

    @router.get("/sequences/{id}/forecasts", **_returns(list[Issued]))
    def forecasts(pager: Pager, id: str, limit: Limit = 100, offset: Offset = 0) -> Any:
        """The forecasts that were issued for a sequence, newest first. Paged likewise."""
        with views.database.read() as connection:
            found = issued_of(connection, views.sequence(connection, id).id, (limit + 1, offset))
        return pager.items(list(map(Issued.from_json, found)), limit, offset)

    @router.get("/events", **_returns(list[EventJson]))
    def events(
        pager: Pager,
        region: Annotated[str | None, Query(description="Within this region's area.")] = None,
        since: Moment = None,
        until: Moment = None,
        min_magnitude: Annotated[float | None, Query(allow_inf_nan=False)] = None,
        limit: Limit = 100,
        offset: Offset = 0,
    ) -> Any:
        """Events of every type, newest first, withdrawn ones left out. Paged likewise."""
        views.known_region(region)
        config, bounds = views.config, views.config.regions.get(region or "")
        sources = (
            [config.source_of(bounds)]
            if bounds
            else [name for name in config.sources if name not in config.only_fallbacks]
        )
        span_us = to_us(since) if since else EARLIEST_US, to_us(until) if until else LATEST_US
        with views.database.read() as connection:
            found = newest_events(
                connection, sources, bounds, span_us, min_magnitude, limit + 1, offset
            )
        return pager.items(found, limit, offset)

    @router.get("/events/{id:path}", **_returns(EventDetail))
    def event(id: str) -> Any:
        """One event, by an id that it has or has had, with each source's latest solution."""
        with views.database.read() as connection:
            history = event_history(connection, one_line(id))
            last = last_revision(history, one_line(id), views.config.only_fallbacks)
            if last is None:
                raise HTTPException(404, "No event has had that id.")
            solutions = [one.to_json() for one in opinions_of(connection, last.event_key)]
        state = {"withdrawn": last.withdrawn, "withdrawal": last.withdrawal}
        return last.event.to_json() | state | {"solutions": solutions}

    @router.get("/regions", **_returns(list[RegionState]))
    def regions() -> Any:
        """Each region's present state."""
        with views.database.read() as connection:
            return [region.to_json() for region in views.regions(connection)]

    return router
