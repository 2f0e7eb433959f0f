"""What people have done by hand, with who, when and why. A sequence's note is its last one."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from sqlalchemy import Connection, insert, select

from monitor.sequences.sequence import Note
from monitor.store.tables import acts

Kind = Literal["correct", "uncorrect", "exclude", "include", "note", "clear", "release", "stop"]


class Act(NamedTuple):
    """A row of ``acts``, without its number."""

    at_us: int
    kind: Kind
    subject_id: str
    """The id of an event, a sequence or an alert."""
    name: str | None
    """Who did it. None for a message that went because nobody had acted."""
    what: str
    """What it was done to, in a few words of English."""
    text: str = ""
    """The reason, or the note."""


_COLUMNS = [acts.c[name] for name in Act._fields]


def add_act(connection: Connection, act: Act) -> None:
    """Keep an act for ever."""
    connection.execute(insert(acts).values(act._asdict()))


def newest_acts(connection: Connection, limit: int, offset: int) -> list[Act]:
    """Return a page of the acts, newest first."""
    query = select(*_COLUMNS).order_by(acts.c.number.desc()).limit(limit).offset(offset)
    return [Act(*row) for row in connection.execute(query)]


def notes_of(connection: Connection, sequence_ids: Collection[str] | None) -> dict[str, Note]:
    """Return the present note of each of some sequences that has one. None asks for all."""
    query = select(*_COLUMNS).where(acts.c.kind.in_(["note", "clear"])).order_by(acts.c.number)
    if sequence_ids is not None:
        query = query.where(acts.c.subject_id.in_(sequence_ids))
    last = {row.subject_id: Act(*row) for row in connection.execute(query)}
    return {
        name: Note(act.text, act.name or "", act.at_us)
        for name, act in last.items()
        if act.kind == "note"
    }
