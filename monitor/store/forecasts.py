"""The issued forecasts, and the fits that they used. Rows are only ever added."""

import hashlib
import json
from collections.abc import Iterator, Sequence

from sqlalchemy import Connection, func, insert, select

from monitor.sequences.issued import Issued
from monitor.serial import Json
from monitor.store.database import insert_into
from monitor.store.tables import forecasts, issued_models, sequences
from monitor.times import LATEST_US


def model_id(model_json: str | None) -> str | None:
    """Name a fit by its content."""
    return model_json and hashlib.sha256(model_json.encode()).hexdigest()[:16]


def save_issued(
    connection: Connection, region: str, issued: Sequence[Issued], model_json: str | None
) -> None:
    """Add some forecasts of a region. Keep the fit that they used, which a refit will replace."""
    if not issued:
        return
    name = issued[0].model_id
    if name and not connection.scalar(select(issued_models.c.id).filter_by(id=name)):
        statement = insert_into(connection, issued_models).values(id=name, body=model_json)
        connection.execute(statement.on_conflict_do_nothing())
    rows = [
        {"sequence_id": one.sequence_id, "region": region, "issued_us": one.issued_us}
        | {"body": json.dumps(one.to_json())}
        for one in issued
    ]
    connection.execute(insert(forecasts), rows)


def issued_of(
    connection: Connection, sequence_id: str, page: tuple[int | None, int] = (None, 0)
) -> list[Json]:
    """Return a sequence's issued forecasts, newest first. A ``page`` is a limit and an offset."""
    query = select(forecasts.c.body).filter_by(sequence_id=sequence_id)
    query = query.order_by(forecasts.c.number.desc()).limit(page[0]).offset(page[1])
    return list(map(json.loads, connection.scalars(query)))


def count_issued(connection: Connection, sequence_id: str) -> int:
    """Return how many forecasts were issued for a sequence."""
    return (
        connection.scalar(select(func.count()).where(forecasts.c.sequence_id == sequence_id)) or 0
    )


def latest_issued(
    connection: Connection, sequence_id: str, at_us: int = LATEST_US
) -> Issued | None:
    """Return the last forecast that had been issued for a sequence at a moment."""
    query = select(forecasts.c.body).filter_by(sequence_id=sequence_id)
    query = query.where(forecasts.c.issued_us <= at_us).order_by(forecasts.c.number.desc())
    body = connection.scalar(query.limit(1))
    return Issued.from_json(json.loads(body)) if body else None


def first_issued(connection: Connection, sequence_id: str, from_us: int) -> Issued | None:
    """Return the first forecast that was issued for a sequence from a moment on."""
    query = select(forecasts.c.body).filter_by(sequence_id=sequence_id)
    query = query.where(forecasts.c.issued_us >= from_us).order_by(forecasts.c.number)
    body = connection.scalar(query.limit(1))
    return Issued.from_json(json.loads(body)) if body else None


def in_force(connection: Connection, region: str, at_us: int) -> list[Issued]:
    """Return the latest forecast of each of a region's sequences that were active at a moment."""
    newest = select(func.max(forecasts.c.number)).filter_by(region=region)
    newest = newest.where(forecasts.c.issued_us <= at_us).group_by(forecasts.c.sequence_id)
    query = select(forecasts.c.body).join(sequences, sequences.c.id == forecasts.c.sequence_id)
    lasting = sequences.c.ended_us.is_(None) | (sequences.c.ended_us > at_us)
    bodies = connection.scalars(
        query.where(forecasts.c.number.in_(newest.correlate(None)), lasting)
    )
    return [Issued.from_json(json.loads(body)) for body in bodies]


def issued_in(connection: Connection, region: str, issued_from_us: int) -> Iterator[Issued]:
    """Yield a region's forecasts from a time on, in the order in which they were issued."""
    query = select(forecasts.c.body).filter_by(region=region).order_by(forecasts.c.number)
    query = query.where(forecasts.c.issued_us >= issued_from_us).execution_options(yield_per=500)
    return (Issued.from_json(json.loads(body)) for body in connection.scalars(query))


def last_issued_number(connection: Connection) -> int:
    """Return a number that grows with each issued forecast; 0 if there is none."""
    return connection.scalar(select(func.max(forecasts.c.number))) or 0


def regions_with_forecasts(connection: Connection) -> list[str]:
    """Name the regions that forecasts are filed under, configured now or not."""
    return sorted(connection.scalars(select(forecasts.c.region).distinct()))


def issued_model(connection: Connection, issued: Issued) -> str | None:
    """Return the JSON of the fit that a forecast used."""
    body: str | None = connection.scalar(select(issued_models.c.body).filter_by(id=issued.model_id))
    return body
