"""Put the measures on the alerts that a rerun found, where someone may be told of them."""

from collections.abc import Sequence
from functools import cache

from sqlalchemy import Connection

from monitor.catalog import Catalog
from monitor.detection.alert import Alert
from monitor.detection.appraisal import Appraiser
from monitor.detection.chain import Chain, Pass
from monitor.detection.rule import Rule
from monitor.detection.selection import earthquakes
from monitor.logs import log
from monitor.science.clustering import MEMORY_US
from monitor.store.alerts import Json, Record, endings
from monitor.store.events import load_catalog
from monitor.store.models import load_backtest, load_model

Found = tuple[Record | None, Alert, Chain]
"""An alert as it was stored, if it was, and as it is now."""

_MEASURES = ("summary", "fit", "chance", "outlook", "track_record", "gates_passed_at")


def log_failure(error: Exception) -> None:
    """Report a measure that could not be had. The alert goes out without it."""
    log.error("appraisal_failed", error=repr(error))


def bodies_of(
    connection: Connection,
    source: str,
    rule: Rule,
    found: Sequence[Found],
    from_us: int,
    now_us: int,
) -> list[Json]:
    """Return each alert's JSON. Old ones are left to the upkeep, and unchanged ones as they are."""
    bodies, wanted = [alert.to_json() for _, alert, _ in found], {}
    for position, (before, alert, chain) in enumerate(found):
        if before and before.appraised and before.body["sequence"] == bodies[position]["sequence"]:
            bodies[position] |= {key: before.body[key] for key in _MEASURES}
        elif now_us <= alert.expires_us or (before and before.announced):
            wanted[position] = _ungated(before, chain, from_us)
    if not wanted:
        return bodies

    def load() -> Catalog:
        earliest_us = min(
            (ungated or found[i][2].passes[-1:])[0].time_us for i, ungated in wanted.items()
        )
        start_us = earliest_us - max(MEMORY_US, rule.detector.window_us)
        return earthquakes(load_catalog(connection, source, rule.region, start_us), rule.region)

    model = cache(lambda: load_model(connection, source, rule.region_name, rule.region))
    appraiser = Appraiser(rule, load, lambda _: model(), log_failure)
    ends = endings(connection, rule.key) | {alert.id: alert.ending for _, alert, _ in found}
    backtest = load_backtest(connection, source, rule)
    for position, ungated in wanted.items():
        before, alert, chain = found[position]
        others = [end for name, end in ends.items() if end and name != alert.id]
        bodies[position] = appraiser.appraised(
            alert, chain.latest, ungated, others, backtest
        ).to_json()
        if before and before.announced:
            bodies[position]["gates_passed_at"] = before.body["gates_passed_at"]
    return bodies


def _ungated(before: Record | None, chain: Chain, from_us: int) -> list[Pass]:
    """Return the passes that the gates have yet to judge."""
    if before and before.announced:
        return []
    judged = before is not None and before.appraised and not before.body["gates_passed_at"]
    return [passed for passed in chain.passes if not judged or passed.time_us >= from_us]
