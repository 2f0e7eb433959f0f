"""``foreshock exclude`` and ``correct``: the operator has the last word on an earthquake."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from monitor.cli.imports import refit_and_detect
from monitor.cli.options import AsJson, By, SourceName, short_text, signature
from monitor.cli.output import print_json, remark
from monitor.cli.settings import Settings, opened, pick
from monitor.errors import InputError
from monitor.printing import cell, print_table
from monitor.text import MOST_REASON_CHARACTERS, excerpt
from monitor.times import iso

if TYPE_CHECKING:
    from monitor.catalog import Event
    from monitor.catalog.solution import Ruling
    from monitor.config import Config
    from monitor.store import Database
    from monitor.store.event_writer import EventRow, EventWriter

_RANGES = {
    "magnitude": (-9, 9.9),
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "depth_km": (-10, 800),
}


def exclude(
    settings: Settings,
    event_id: Annotated[
        str | None, typer.Argument(metavar="[EVENT_ID]", help="Without it, list the exclusions.")
    ] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why you exclude it.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Use the event again.")] = False,
    source: SourceName = None,
    by: By = None,
    as_json: AsJson = False,
) -> None:
    """Keep an event out of every fit and forecast.

    Use this for a blast or a duplicate. The event stays out even if the source revises it.
    """
    from monitor.clock import system_clock
    from monitor.logs import configure_logs
    from monitor.store.acts import Act, add_act
    from monitor.store.event_writer import EventWriter

    configure_logs("warning")
    config, reason = settings.load(), short_text("--reason", reason or "", MOST_REASON_CHARACTERS)
    if event_id is None and (reason or undo):
        raise InputError("give the id of the event; `foreshock events` lists them")
    if event_id is not None and not (reason or undo):
        raise InputError("--reason: say why the event is excluded")
    with opened(config) as database:
        if event_id is None:
            _print_exclusions(database, source, as_json)
            return
        source = _source_of(database, config, event_id, source)
        with database.write() as connection:
            writer = EventWriter(connection, source, now_us := system_clock())
            row, name = _row_of(writer, event_id), signature(by)
            if not undo:
                writer.exclude(row.key, reason, name)
            elif not writer.include(row.key):
                raise InputError(f"{excerpt(event_id)} is not excluded")
            act = Act(now_us, "include" if undo else "exclude", event_id, name, _brief(row.event))
            add_act(connection, act._replace(text=reason))
        if row.withdrawal:
            remark("note", "its source has withdrawn this event, so it is left out in any case")
        refit_and_detect(database, config, source)
    if as_json:
        state = {"excluded": not undo, "reason": None if undo else reason}
        print_json({"source": source, "event": row.event.to_json(), **state})
    else:
        print(f"{event_id} ({_brief(row.event)}) is {'no longer ' if undo else ''}excluded.")


def correct(
    settings: Settings,
    event_id: Annotated[
        str | None, typer.Argument(metavar="[EVENT_ID]", help="Without it, list the corrections.")
    ] = None,
    magnitude: Annotated[float | None, typer.Option(metavar="M", help="Its magnitude.")] = None,
    latitude: Annotated[float | None, typer.Option(metavar="DEG", help="Degrees north.")] = None,
    longitude: Annotated[float | None, typer.Option(metavar="DEG", help="Degrees east.")] = None,
    depth_km: Annotated[float | None, typer.Option(metavar="KM", help="Its depth.")] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Messages give it.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Follow the sources again.")] = False,
    source: SourceName = None,
    by: By = None,
    as_json: AsJson = False,
) -> None:
    """Give an earthquake your own magnitude or position.

    Your values outrank every source until you undo them. Whoever heard of it is told.
    """
    from monitor.catalog.solution import Ruling
    from monitor.clock import system_clock
    from monitor.daemon.cycle import update_alerts_and_sequences
    from monitor.logs import configure_logs
    from monitor.sources.earthquakes import correct_earthquake
    from monitor.store.acts import Act, add_act
    from monitor.store.event_writer import EventWriter, rows_by_key

    configure_logs("warning")
    values = _checked(
        magnitude=magnitude, latitude=latitude, longitude=longitude, depth_km=depth_km
    )
    config, reason = settings.load(), short_text("--reason", reason or "", MOST_REASON_CHARACTERS)
    if event_id is None and (values or reason or undo):
        raise InputError("give the id of the event; `foreshock events` lists them")
    if event_id is not None and bool(values) == undo:
        raise InputError("give --magnitude, a position or --depth-km; or else only --undo")
    if values and not reason:
        raise InputError("--reason: say why you correct it; the messages give that")
    with opened(config) as database:
        if event_id is None:
            _print_corrections(database, source, as_json)
            return
        source, name = _source_of(database, config, event_id, source), signature(by)
        with database.write() as connection:
            row = _row_of(EventWriter(connection, source, now_us := system_clock()), event_id)
            _check_correctable(row, undo)
            values = {**(row.correction.values if row.correction else {}), **values}
            ruling = None if undo else Ruling(now_us, name, reason, values)
            correct_earthquake(connection, config, source, row.key, ruling, now_us)
            event = rows_by_key(connection, [row.key])[row.key].event
            what = f"{_brief(row.event)}: now {_numbers(event)}"
            kind: Literal["correct", "uncorrect"] = "uncorrect" if undo else "correct"
            add_act(connection, Act(now_us, kind, event_id, name, what, reason))
        update_alerts_and_sequences(database, config, source, system_clock())
    if as_json:
        print_json(_correction_json(source, event, ruling))
    else:
        print(f"{event_id} is now {_numbers(event)}{', as its source gives it' * undo}.")


def _checked(**given: float | None) -> dict[str, float]:
    values = {name: value for name, value in given.items() if value is not None}
    for name, value in values.items():
        low, high = _RANGES[name]
        if not low <= value <= high:
            raise InputError(f"--{name.replace('_', '-')}: {value:g} is not from {low} to {high}")
    if ("latitude" in values) != ("longitude" in values):
        raise InputError("--latitude and --longitude go together; give both")
    return values


def _check_correctable(row: "EventRow", undo: bool) -> None:
    name = excerpt(row.event.id)
    if undo and row.correction is None:
        raise InputError(f"{name} is not corrected")
    if row.withdrawal == "duplicate":
        raise InputError(f"{name} is a duplicate; correct the earthquake that stands for it")
    if row.is_excluded and not undo:
        raise InputError(f"{name} is excluded; first run `foreshock exclude --undo`")


def _row_of(writer: "EventWriter", event_id: str) -> "EventRow":
    if row := writer.by_id([event_id]).get(event_id):
        return row
    raise InputError(f"the source has just changed the id of {excerpt(event_id)}")


def _brief(event: "Event") -> str:
    return f"M {cell(event.magnitude, '.1f')}, {iso(event.time_us)}"


def _numbers(event: "Event") -> str:
    position = f"{cell(event.latitude, '.3f')}, {cell(event.longitude, '.3f')}"
    return f"M {cell(event.magnitude, '.1f')} at {position}, {cell(event.depth_km, 'g')} km deep"


def _correction_json(source: str, event: "Event", ruling: "Ruling | None") -> dict[str, object]:
    fields = {"source": source, "event": event.to_json(), "corrected": ruling is not None}
    if ruling is None:
        return dict(fields)
    signed = {"corrected_at": iso(ruling.at_us), "by": ruling.by, "reason": ruling.reason}
    return {**fields, "values": dict(ruling.values), **signed}


def _print_corrections(database: "Database", source: str | None, as_json: bool) -> None:
    from monitor.store.event_writer import corrected_rows
    from monitor.store.events import stored_sources

    with database.read() as connection:
        names = pick("--source", source, dict.fromkeys(stored_sources(connection)))
        rows = ((name, row) for name in names for row in corrected_rows(connection, name))
        found = [(name, row.event, row.correction) for name, row in rows if row.correction]
    if as_json:
        print_json([_correction_json(*one) for one in found])
    elif not found:
        print("No event is corrected.")
    else:
        cells = [
            (e.id, name, iso(e.time_us), _numbers(e), iso(r.at_us)[:10], r.by or "", r.reason)
            for name, e, r in found
        ]
        print_table(("id", "source", "time", "now", "corrected", "by", "reason"), cells)


def _source_of(database: "Database", config: "Config", event_id: str, asked: str | None) -> str:
    from monitor.store.events import events_by_id, stored_sources

    with database.read() as connection:
        names = pick("--source", asked, dict.fromkeys(stored_sources(connection)))
        found = [name for name in names if list(events_by_id(connection, name, [event_id]))]
    if not found:
        raise InputError(
            f"no event has the id {excerpt(event_id)!r}; `foreshock events` lists them"
        )
    found = [name for name in found if name not in config.only_fallbacks] or found
    if len(found) > 1:
        raise InputError(f"several sources have that id; choose with --source: {', '.join(found)}")
    return found[0]


def _print_exclusions(database: "Database", source: str | None, as_json: bool) -> None:
    from monitor.store.events import exclusions, stored_sources

    with database.read() as connection:
        names = pick("--source", source, dict.fromkeys(stored_sources(connection)))
        found = [item for item in exclusions(connection) if item.source in names]
    if as_json:
        print_json([item.to_json() for item in found])
    elif not found:
        print("No event is excluded.")
    else:
        rows = [
            (e.id, source, iso(e.time_us), cell(e.magnitude, ".1f"), iso(at_us)[:10], reason)
            for source, e, at_us, reason in found
        ]
        print_table(("id", "source", "time", "mag", "excluded", "reason"), rows)
