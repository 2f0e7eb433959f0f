"""``foreshock exclude``."""

from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.imports import refit_and_detect
from monitor.cli.options import AsJson, SourceName
from monitor.cli.output import print_json, remark
from monitor.cli.settings import Settings, opened, pick
from monitor.errors import InputError
from monitor.printing import cell, print_table
from monitor.text import excerpt, one_line
from monitor.times import iso

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.store import Database


def exclude(
    settings: Settings,
    event_id: Annotated[
        str | None, typer.Argument(metavar="[EVENT_ID]", help="Without it, list the exclusions.")
    ] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why you exclude it.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Use the event again.")] = False,
    source: SourceName = None,
    as_json: AsJson = False,
) -> None:
    """Keep an event out of every fit and forecast.

    Use this for a blast or a duplicate. The event stays out even if the source revises it.
    """
    from monitor.clock import system_clock
    from monitor.logs import configure_logs
    from monitor.store.event_writer import EventWriter

    configure_logs("warning")
    config, reason = settings.load(), one_line(reason or "")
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
            writer = EventWriter(connection, source, system_clock())
            row = writer.by_id([event_id]).get(event_id)
            if row is None:
                raise InputError(f"the source has just changed the id of {excerpt(event_id)}")
            if not undo:
                writer.exclude(row.key, reason)
            elif not writer.include(row.key):
                raise InputError(f"{excerpt(event_id)} is not excluded")
        if row.withdrawal:
            remark("note", "its source has withdrawn this event, so it is left out in any case")
        refit_and_detect(database, config, source)
    if as_json:
        state = {"excluded": not undo, "reason": None if undo else reason}
        print_json({"source": source, "event": row.event.to_json(), **state})
    else:
        event = f"{row.event.id} (M {cell(row.event.magnitude, '.1f')}, {iso(row.event.time_us)})"
        print(f"{event} is {'no longer ' if undo else ''}excluded.")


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
