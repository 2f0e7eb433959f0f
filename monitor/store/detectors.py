"""How far each detector has got, and its latest backtest."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from sqlalchemy import Connection, select

from monitor.config.digests import backtest_digest
from monitor.detection.rule import Rule, RuleKey
from monitor.serial import Json
from monitor.store.sql import upsert
from monitor.store.tables import backtests, detectors


class DetectorState(NamedTuple):
    """A row of ``detectors``, without its key."""

    rule: str = ""
    settings: str | None = None
    seen_revision: int = 0
    runs: int = 0
    run_us: int = 0
    fit_time_us: int | None = None
    fit_error: float | None = None


def detector_states(connection: Connection) -> dict[RuleKey, DetectorState]:
    """Return the state of every detector that has run."""
    columns = (detectors.c[name] for name in DetectorState._fields)
    query = select(detectors.c.region, detectors.c.name, *columns)
    return {(row[0], row[1]): DetectorState(*row[2:]) for row in connection.execute(query)}


def save_detectors(connection: Connection, states: Mapping[RuleKey, DetectorState]) -> None:
    """Write the states of some detectors."""
    rows = ({"region": key[0], "name": key[1], **state._asdict()} for key, state in states.items())
    upsert(connection, detectors, *rows)


def _backtest_key(source: str, rule: Rule) -> dict[str, str]:
    region, detector = rule.key
    return {
        "region": region,
        "detector": detector,
        "rule": backtest_digest(source, rule.region, rule.detector),
    }


def load_backtest(connection: Connection, source: str, rule: Rule) -> Json | None:
    """Return a detector's latest backtest, unless its settings have changed since."""
    body = connection.scalar(select(backtests.c.body).filter_by(**_backtest_key(source, rule)))
    return json.loads(body) if body else None


def save_backtest(connection: Connection, source: str, rule: Rule, record: Json) -> None:
    """Replace a detector's backtest."""
    upsert(connection, backtests, _backtest_key(source, rule) | {"body": json.dumps(record)})
