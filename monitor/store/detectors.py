"""How far each detector has got, and its latest backtest."""

import hashlib
import json
from collections.abc import Mapping
from typing import NamedTuple

from sqlalchemy import Connection, select

from monitor.config import Region
from monitor.detection.rule import Rule, RuleKey
from monitor.serial import Json
from monitor.store.models import selection_of
from monitor.store.sql import upsert
from monitor.store.tables import backtests, detectors

_GATES = {"max_chance", "min_probability"}


class DetectorState(NamedTuple):
    """A row of ``detectors``, without its key."""

    rule: str = ""
    settings: str | None = None
    model_us: int | None = None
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


def _hash(*parts: object) -> str:
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:16]


def rule_hash(source: str, rule: Rule) -> str:
    """Hash the settings that decide which alerts there are."""
    # Defaults are left out so that a setting added by a later release changes no hash.
    keys = rule.detector.model_dump_json(exclude=_GATES, exclude_defaults=True)
    return _hash(selection_of(source, rule.region), keys)


def _backtest_hash(source: str, rule: Rule) -> str:
    gates = rule.detector.model_dump_json(include=_GATES, exclude_defaults=True)
    return _hash(rule_hash(source, rule), gates, rule.region.target_magnitude)


def settings_hash(source: str, rule: Rule) -> str:
    """Hash all the settings that an alert's measures depend on."""
    own = rule.region.model_dump_json(include={"background", "model"}, exclude_defaults=True)
    return _hash(_backtest_hash(source, rule), own)


def watch_hash(source: str, region: Region) -> str:
    """Hash the settings that a region's sequences depend on."""
    keys = {"target_magnitude", "background", "model", "timezone", "watch"}
    own = region.model_dump_json(include=keys, exclude_defaults=True)
    return _hash(selection_of(source, region), own)


def _backtest_key(source: str, rule: Rule) -> dict[str, str]:
    region, detector = rule.key
    return {"region": region, "detector": detector, "rule": _backtest_hash(source, rule)}


def load_backtest(connection: Connection, source: str, rule: Rule) -> Json | None:
    """Return a detector's latest backtest, unless its settings have changed since."""
    body = connection.scalar(select(backtests.c.body).filter_by(**_backtest_key(source, rule)))
    return json.loads(body) if body else None


def save_backtest(connection: Connection, source: str, rule: Rule, record: Json) -> None:
    """Replace a detector's backtest."""
    upsert(connection, backtests, _backtest_key(source, rule) | {"body": json.dumps(record)})
