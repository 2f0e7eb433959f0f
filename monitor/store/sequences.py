"""Read and write sequences, and how far each region's watch has got."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, or_, select, union

from monitor.catalog import Event
from monitor.catalog.geometry import Disc
from monitor.forecasting.rupture import Rupture
from monitor.sequences.sequence import Sequence, SequenceProgress, Told
from monitor.sequences.track import Step
from monitor.store.acts import notes_of
from monitor.store.database import upsert
from monitor.store.tables import sequences, watches
from monitor.times import EARLIEST_US

_ACTIVE = sequences.c.status == "active"
_HAS_NEWS = sequences.c.news_due_us > EARLIEST_US  # a range, so that the index serves
_OLDEST_FIRST = sequences.c.opened_us, sequences.c.id


class WatchState(NamedTuple):
    """A row of ``watches``, without its key."""

    settings: str = ""
    seen_revision: int = 0
    runs: int = 0
    unsettled_us: int | None = None
    backlog_us: int | None = None
    missing_since_us: int | None = None


def watch_states(connection: Connection) -> dict[str, WatchState]:
    """Return the state of each region's watch."""
    query = select(watches.c.region, *(watches.c[name] for name in WatchState._fields))
    return {row[0]: WatchState(*row[1:]) for row in connection.execute(query)}


def save_watches(connection: Connection, states: Mapping[str, WatchState]) -> None:
    """Write the states of some regions, and count the run."""
    rows = ({"region": name, **s._asdict(), "runs": s.runs + 1} for name, s in states.items())
    upsert(connection, watches, *rows)


def forget_watches(connection: Connection, regions: Collection[str]) -> None:
    """Delete the states of regions that are gone. One that comes back then starts afresh."""
    connection.execute(delete(watches).where(watches.c.region.in_(regions)))


def save_sequence(connection: Connection, sequence: Sequence) -> None:
    """Write a sequence."""
    progress = sequence.progress
    named = ("id", "region", "status", "opened_us", "ended_us")
    row = {name: getattr(sequence, name) for name in named} | {
        "set_aside": progress.set_aside,
        "body": json.dumps(sequence.to_json()),
        "steps": json.dumps(list(_packed(progress.steps))),
        "told": progress.told and json.dumps(progress.told.to_json()),
        "news_due_us": progress.told and progress.told.due_us,
    }
    upsert(connection, sequences, row)


def _packed(steps: tuple[Step, ...]) -> Iterator[list[Any]]:
    """Leave out an area or a largest event that is the same as in the step before."""
    area, largest = None, None
    for step in steps:
        row: list[Any] = [*step[:-1], *([step.rupture.to_json()] if step.rupture else [])]
        row[1] = None if step.area == area else step.area if step.area != Disc() else []
        row[3] = None if step.largest == largest else step.largest.record
        row[4] = step.event and step.event.record
        area, largest = step.area, step.largest
        yield row


def _unpacked(rows: list[list[Any]]) -> Iterator[Step]:
    area, largest = Disc(), Event("", 0)
    for time_us, new_area, events, new_largest, event, *rest in rows:
        area = area if new_area is None else Disc(*new_area)
        largest = largest if new_largest is None else Event.from_record(new_largest)
        rest[5:] = map(Rupture.from_json, rest[5:])
        yield Step(time_us, area, events, largest, event and Event.from_record(event), *rest)


def _whole(row: Any) -> Sequence:
    told = Told.from_json(json.loads(row.told)) if row.told else None
    progress = SequenceProgress(tuple(_unpacked(json.loads(row.steps))), told, row.set_aside)
    return replace(Sequence.from_json(json.loads(row.body)), progress=progress)


def load_sequence(connection: Connection, sequence_id: str) -> Sequence | None:
    """Return one sequence, with its progress and its note."""
    row = connection.execute(select(sequences).where(sequences.c.id == sequence_id)).first()
    return with_notes(connection, [_whole(row)])[0] if row else None


def sequences_since(connection: Connection, region: str, ended_from_us: int) -> list[Sequence]:
    """Return a region's sequences that are open or ended from a time on, with progress.

    One is open while it is active, or news of it waits.
    """
    with_news = sequences.c.id.in_(select(sequences.c.id).where(_HAS_NEWS).correlate(None))
    lasting = or_(_ACTIVE, sequences.c.ended_us >= ended_from_us, with_news)
    query = select(sequences).where(sequences.c.region == region, lasting)
    return [_whole(row) for row in connection.execute(query.order_by(*_OLDEST_FIRST))]


def list_sequences(
    connection: Connection,
    region: str | None = None,
    status: str | None = None,
    page: tuple[int, int] | None = None,
) -> list[Sequence]:
    """Return sequences to show, without their progress.

    All come oldest first. A ``page``, which is a limit and an offset, comes newest first.
    """
    given = {key: value for key, value in {"region": region, "status": status}.items() if value}
    query = select(sequences.c.body).filter_by(**given)
    if page:
        query = query.order_by(sequences.c.opened_us.desc()).limit(page[0]).offset(page[1])
    bodies = connection.scalars(query.order_by(*_OLDEST_FIRST))
    return with_notes(connection, [Sequence.from_json(json.loads(body)) for body in bodies])


def with_notes(connection: Connection, found: list[Sequence]) -> list[Sequence]:
    """Add their notes to some sequences. Those are stored apart, since no cycle may change one."""
    notes = notes_of(connection, None if found[1:] else [one.id for one in found])
    return [replace(one, note=notes[one.id]) if one.id in notes else one for one in found]


def sequence_ids(connection: Connection) -> set[str]:
    """Return the ids of all sequences. One can move to another region, and keep its id."""
    return set(connection.scalars(select(sequences.c.id)))


def regions_with_open_sequences(connection: Connection) -> set[str]:
    """Name the regions that have an active sequence or waiting news, configured now or not."""
    names = (select(sequences.c.region).where(test) for test in (_ACTIVE, _HAS_NEWS))
    return set(connection.scalars(union(*names)))
