"""The pages. Their links are relative, so they work under any path of a proxy."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from monitor.alerts.summary import NOT_A_PREDICTION
from monitor.catalog import Catalog
from monitor.catalog.event import whereabouts
from monitor.detection.selection import earthquakes
from monitor.forecasting.model import MEMORY_US
from monitor.store.alerts import alerts_since
from monitor.store.events import load_catalog
from monitor.text import percent
from monitor.times import DAY_US, iso_seconds, parse_iso, spell_duration
from monitor.web.views import Views

RECENT_US = 30 * DAY_US
_PAST_ALERTS = 20
_LIGHTS = {
    "red": "10% or more below its background, which is often only noise",
    "yellow": "within 10% of its background",
    "green": "10% or more above its background, which is no all-clear",
    "unknown": "for want of events",
}


def _us(time: int | str) -> int:
    return parse_iso(time) if isinstance(time, str) else time


_templates = Environment(
    loader=PackageLoader("monitor.web"), autoescape=True, undefined=StrictUndefined
)
_templates.globals |= {"NOT_A_PREDICTION": NOT_A_PREDICTION, "LIGHTS": _LIGHTS}
_templates.filters |= {
    "percent": percent,
    "utc": lambda time: iso_seconds(_us(time))[:19].replace("T", " "),
    "ago": lambda time, now_us: spell_duration(max(now_us - _us(time), 0)) + " ago",
    "where": whereabouts,
    "duration": spell_duration,
    "number": lambda value, form=".2f": "–" if value is None else format(value, form),
}


def render(template: str, status: int = 200, **values: Any) -> HTMLResponse:
    """Fill in a page. Everything is escaped."""
    return HTMLResponse(_templates.get_template(template).render(values), status)


def page_routes(views: Views) -> APIRouter:
    """Return the pages and their pictures."""
    router, config = APIRouter(include_in_schema=False), views.config

    @router.get("/")
    def overview(skip: Annotated[int, Query(ge=0, le=10**9)] = 0) -> Response:
        with views.database.read() as connection:
            listed = views.alerts(connection, page=(_PAST_ALERTS + 1, skip))
            return render(
                "overview.html",
                now=views.clock(),
                firing=views.alerts(connection, status="firing")[::-1],
                past=[alert for alert in listed[:_PAST_ALERTS] if not alert.firing],
                older=skip + _PAST_ALERTS if len(listed) > _PAST_ALERTS else None,
                regions=sorted(views.regions(connection), key=lambda r: not r["alerts_firing"]),
                sources=list(views.sources(connection).values()),
                channels=views.channels(connection),
            )

    @router.get("/alerts/{id}")
    def alert(id: str) -> Response:
        with views.database.read() as connection:
            return render(
                "alert.html",
                alert=views.alert(connection, id),
                **views.messages(connection, id),
                now=views.clock(),
            )

    @router.get("/alerts/{id}/fit.png")
    def fit_picture(id: str) -> Response:
        from monitor.figures.alert import alert_png

        with views.database.read() as connection:
            alert = views.alert(connection, id)
        return Response(alert_png(alert), media_type="image/png")

    @router.get("/alerts/{id}/map.png")
    def map_picture(id: str) -> Response:
        from monitor.figures.alert import map_png

        with views.database.read() as connection:
            alert, around = views.alert(connection, id), Catalog.from_events([])
            if region := config.regions.get(alert.region):
                end_us = alert.sequence[-1].time_us
                stored = load_catalog(
                    connection, config.source_of(region), region, end_us - MEMORY_US, end_us
                )
                around = earthquakes(stored, region)
        return Response(map_png(alert, around), media_type="image/png")

    @router.get("/regions/{name}/recent.png")
    def recent_picture(name: str) -> Response:
        from monitor.figures.alert import recent_png

        views.known_region(name)
        now_us = views.clock()
        with views.database.read() as connection:
            events = views.conditions(connection, now_us)[name].recent
            keys = ((name, detector.name) for detector in config.regions[name].detectors)
            alerts = [a for key in keys for a in alerts_since(connection, key, now_us - RECENT_US)]
        shown = [alert for alert in alerts if alert.status != "retracted"]
        picture = recent_png(
            events.take(events.time_us >= now_us - RECENT_US), shown, (now_us - RECENT_US, now_us)
        )
        return Response(picture, media_type="image/png")

    return router
