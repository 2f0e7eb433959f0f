"""Alerts, and each detector's progress."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, func, select

from monitor.detection.chain import Chain, Pass
from monitor.detection.worth import Ending
from monitor.store.sql import upsert
from monitor.store.tables import alerts, detectors
from monitor.times import parse_iso

Json = dict[str, Any]
DetectorKey = tuple[str, str]
"""A region's name and a detector's."""


class DetectorState(NamedTuple):
    """A row of ``detectors``, without its key."""

    rule: str
    rule_since_us: int
    seen_revision: int
    runs: int
    run_us: int
    fit_time_us: int | None = None
    fit_error: float | None = None


@dataclass(frozen=True)
class Record:
    """A stored alert."""

    body: Json
    chain: Chain
    announced: bool
    """Whether the channels were told of it. Alerts found in old data are only recorded."""

    @property
    def appraised(self) -> bool:
        """Whether its measures were worked out, or at least tried for."""
        return self.body["track_record"] is not None


def detector_states(connection: Connection) -> dict[DetectorKey, DetectorState]:
    """Return the state of every detector that has run."""
    columns = (detectors.c[name] for name in DetectorState._fields)
    query = select(detectors.c.region, detectors.c.name, *columns)
    return {(row[0], row[1]): DetectorState(*row[2:]) for row in connection.execute(query)}


def save_detectors(connection: Connection, states: dict[DetectorKey, DetectorState]) -> None:
    """Write detectors' states."""
    rows = ({"region": key[0], "name": key[1], **state._asdict()} for key, state in states.items())
    upsert(connection, detectors, *rows)


def _of(key: DetectorKey) -> ColumnElement[bool]:
    return (alerts.c.region == key[0]) & (alerts.c.detector == key[1])


def records_since(connection: Connection, key: DetectorKey, expiring_from_us: int) -> list[Record]:
    """Return a detector's alerts whose horizon reaches a time, oldest first."""
    query = select(alerts).where(_of(key), alerts.c.expires_us >= expiring_from_us)
    return [
        _record(row) for row in connection.execute(query.order_by(alerts.c.opened_us, alerts.c.id))
    ]


def _record(row: Any) -> Record:
    body = json.loads(row.body)
    passes = [Pass._make([*fields[:-1], tuple(fields[-1])]) for fields in json.loads(row.supports)]
    follower = body["followed_by"] and body["followed_by"]["id"]
    return Record(body, Chain(passes, row.status, row.ended_us, follower), row.announced)


def save_record(connection: Connection, record: Record) -> None:
    """Write an alert."""
    body, chain = record.body, record.chain
    row = {name: body[name] for name in ("id", "region", "detector", "status")} | {
        "opened_us": chain.opened_us,
        "expires_us": parse_iso(body["expires_at"]),
        "ended_us": chain.ended_us,
        "follower_magnitude": body["followed_by"] and body["followed_by"]["magnitude"],
        "announced": record.announced,
        "appraised": record.appraised,
        "body": json.dumps(body),
        "supports": json.dumps(chain.passes),
    }
    upsert(connection, alerts, row)


_TO_APPRAISE = alerts.c.appraised.is_(False) & alerts.c.status.in_(["followed", "expired"])


def with_unappraised(connection: Connection) -> set[DetectorKey]:
    """Return the detectors that have old alerts without their measures."""
    query = select(alerts.c.region, alerts.c.detector).where(_TO_APPRAISE).distinct()
    return {(region, detector) for region, detector in connection.execute(query)}


def unappraised(connection: Connection, key: DetectorKey) -> list[Record]:
    """Return those alerts, newest first."""
    query = select(alerts).where(_TO_APPRAISE, _of(key)).order_by(alerts.c.opened_us.desc())
    return [_record(row) for row in connection.execute(query)]


def endings(connection: Connection, key: DetectorKey) -> dict[str, Ending]:
    """Return how each of a detector's alerts that was followed or expired ended, by id."""
    query = select(alerts.c.id, alerts.c.status, alerts.c.ended_us, alerts.c.follower_magnitude)
    rows = connection.execute(query.where(_of(key)))
    return {row[0]: Ending(*row[2:]) for row in rows if row.status in ("followed", "expired")}


def spans(connection: Connection, key: DetectorKey) -> list[tuple[int, int]]:
    """Return when each of a detector's alerts opened and when its horizon ends."""
    query = select(alerts.c.opened_us, alerts.c.expires_us).where(_of(key))
    return [(opened_us, expires_us) for opened_us, expires_us in connection.execute(query)]


def overdue(connection: Connection, now_us: int) -> dict[DetectorKey, int]:
    """Return, for each detector with firing alerts past their horizon, the earliest horizon."""
    key = alerts.c.region, alerts.c.detector
    query = select(*key, func.min(alerts.c.expires_us)).group_by(*key)
    query = query.where(alerts.c.status == "firing", alerts.c.expires_us < now_us)
    return {(row[0], row[1]): row[2] for row in connection.execute(query)}


def alert_body(connection: Connection, alert_id: str) -> Json | None:
    """Return one alert's JSON."""
    body = connection.scalar(select(alerts.c.body).where(alerts.c.id == alert_id))
    return json.loads(body) if body else None


def _bodies(region: str | None, status: str | None) -> Select[Any]:
    given = {key: value for key, value in {"region": region, "status": status}.items() if value}
    return select(alerts.c.body).filter_by(**given)


def alert_bodies(
    connection: Connection, region: str | None = None, status: str | None = None
) -> list[Json]:
    """Return alerts as JSON, oldest first."""
    query = _bodies(region, status).order_by(alerts.c.opened_us, alerts.c.id)
    return [json.loads(body) for body in connection.scalars(query)]


def newest_alerts(
    connection: Connection,
    limit: int,
    offset: int,
    region: str | None = None,
    status: str | None = None,
) -> list[Json]:
    """Return a page of alerts as JSON, newest first."""
    query = _bodies(region, status).order_by(alerts.c.opened_us.desc(), alerts.c.id)
    return [json.loads(body) for body in connection.scalars(query.limit(limit).offset(offset))]
