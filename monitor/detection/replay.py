"""The alerts that a catalogue would have raised."""

import warnings
from collections.abc import Mapping

import numpy as np

from monitor.catalog import Catalog
from monitor.config import Detector, Region
from monitor.detection.alert import Alert, alert_id, describe, event_ids
from monitor.detection.appraisal import Appraiser
from monitor.detection.chain import Chain
from monitor.detection.rule import Rule, rules_of
from monitor.detection.selection import earthquakes
from monitor.detection.tracker import Tracker
from monitor.errors import InputError
from monitor.forecast.history import History
from monitor.forecast.region_model import ModelHistory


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
    alerts = []
    for name, region in regions.items():
        selected = earthquakes(catalog, region)
        history = ModelHistory(History(selected, region))
        for rule in rules_of({name: region}):
            alerts += _alerts(rule, selected, history, until_us)
    return sorted(alerts, key=lambda alert: (alert.opened_us, alert.id))


def chains(selected: Catalog, detector: Detector, until_us: int) -> list[Chain]:
    """Run one detector over a region's ordered earthquakes."""
    if len(selected) and np.isnan(selected.latitude).all() and detector.radius_km < np.inf:
        raise InputError(
            f"the events have no positions, which detector {detector.name!r} needs; "
            "set its radius_km to inf to do without"
        )
    tracker = Tracker(detector)
    tracker.feed(selected)
    tracker.expire(until_us)
    return tracker.chains


def warn_of_failure(error: Exception) -> None:
    """Report a measure that could not be had."""
    warnings.warn(f"an alert could not be appraised in full: {error!r}", stacklevel=1)


def _alerts(rule: Rule, selected: Catalog, history: ModelHistory, until_us: int) -> list[Alert]:
    found = chains(selected, rule.detector, until_us)
    needed = {event_id for chain in found for event_id in event_ids(chain)}
    rows = np.fromiter(map(needed.__contains__, selected.id), bool, len(selected))
    events = {event.id: event for event in selected.take(rows)}
    alerts = [describe(alert_id(rule, e), rule, e, events) for e in found]
    endings = [alert.ending for alert in alerts if alert.ending]
    appraiser = Appraiser(rule, lambda: selected, history, warn_of_failure)
    return [
        appraiser.appraised(alert, chain.latest, chain.passes, endings)
        for alert, chain in zip(alerts, found, strict=True)
    ]
