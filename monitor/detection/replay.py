"""The alerts that a catalogue would have raised."""

from collections.abc import Mapping

import numpy as np

from monitor.catalog import Catalog
from monitor.config import Region
from monitor.detection.alert import Alert, Watch, alert_id, describe, event_ids, watches
from monitor.detection.lifecycle import Tracker
from monitor.detection.selection import earthquakes
from monitor.errors import InputError


def replay(
    catalog: Catalog, regions: Mapping[str, Region], until_us: int | None = None
) -> list[Alert]:
    """Run every detector up to ``until_us``, by default the last event. Oldest alert first."""
    if not len(catalog):
        return []
    if until_us is None:
        until_us = int(catalog.time_us.max())
    elif until_us < catalog.time_us.max():
        catalog = catalog.take(catalog.time_us <= until_us)
    alerts = [alert for watch in watches(regions) for alert in _run(catalog, watch, until_us)]
    return sorted(alerts, key=lambda alert: (alert.opened_us, alert.id))


def _run(catalog: Catalog, watch: Watch, until_us: int) -> list[Alert]:
    selected = earthquakes(catalog, watch.region)
    if len(selected) and np.isnan(selected.latitude).all() and watch.detector.radius_km < np.inf:
        raise InputError(
            f"the events have no positions, which detector {watch.detector.name!r} needs; "
            "set its radius_km to inf to do without"
        )
    tracker = Tracker(watch.detector)
    tracker.feed(selected)
    tracker.expire(until_us)
    needed = {event_id for episode in tracker.episodes for event_id in event_ids(episode)}
    rows = np.fromiter(map(needed.__contains__, selected.id), bool, len(selected))
    events = {event.id: event for event in selected.take(rows)}
    return [describe(alert_id(watch, e), watch, e, events) for e in tracker.episodes]
