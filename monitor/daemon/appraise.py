"""Put the measures on the alerts that a rerun found, where someone may be told of them."""

from collections.abc import Sequence
from functools import cache

from sqlalchemy import Connection

from monitor.catalog import Catalog
from monitor.detection.alert import Alert, Watch
from monitor.detection.appraisal import Appraiser
from monitor.detection.episode import Episode, Support
from monitor.detection.selection import earthquakes
from monitor.logs import log
from monitor.science.clustering import MEMORY_US
from monitor.store.alerts import Json, Record, endings
from monitor.store.events import load_catalog
from monitor.store.models import load_backtest, load_model

Found = tuple[Record | None, Alert, Episode]
"""An alert as it was stored, if it was, and as it is now."""

_MEASURES = ("summary", "fit", "chance", "outlook", "track_record", "gates_passed_at")


def log_failure(error: Exception) -> None:
    """Report a measure that could not be had. The alert goes out without it."""
    log.error("appraisal_failed", error=repr(error))


def bodies_of(
    connection: Connection,
    source: str,
    watch: Watch,
    found: Sequence[Found],
    from_us: int,
    now_us: int,
) -> list[Json]:
    """Return each alert's JSON. Old ones are left to the upkeep, and unchanged ones as they are."""
    bodies, wanted = [alert.to_json() for _, alert, _ in found], {}
    for position, (before, alert, episode) in enumerate(found):
        if before and before.appraised and before.body["sequence"] == bodies[position]["sequence"]:
            bodies[position] |= {key: before.body[key] for key in _MEASURES}
        elif now_us <= alert.expires_us or (before and before.announced):
            wanted[position] = _ungated(before, episode, from_us)
    if not wanted:
        return bodies

    def load() -> Catalog:
        earliest_us = min(
            (ungated or found[i][2].supports[-1:])[0].time_us for i, ungated in wanted.items()
        )
        start_us = earliest_us - max(MEMORY_US, watch.detector.window_us)
        return earthquakes(load_catalog(connection, source, watch.region, start_us), watch.region)

    model = cache(lambda: load_model(connection, source, watch.region_name, watch.region))
    appraiser = Appraiser(watch, load, lambda _: model(), log_failure)
    ends = endings(connection, watch.key) | {alert.id: alert.ending for _, alert, _ in found}
    backtest = load_backtest(connection, source, watch)
    for position, ungated in wanted.items():
        before, alert, episode = found[position]
        others = [end for name, end in ends.items() if end and name != alert.id]
        bodies[position] = appraiser.appraised(
            alert, episode.latest, ungated, others, backtest
        ).to_json()
        if before and before.announced:
            bodies[position]["gates_passed_at"] = before.body["gates_passed_at"]
    return bodies


def _ungated(before: Record | None, episode: Episode, from_us: int) -> list[Support]:
    """Return the passes that the gates have yet to judge."""
    if before and before.announced:
        return []
    judged = before is not None and before.appraised and not before.body["gates_passed_at"]
    return [support for support in episode.supports if not judged or support.time_us >= from_us]
