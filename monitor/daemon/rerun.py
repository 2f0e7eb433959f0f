"""Run one detector again from some time on, and pair the result with its stored alerts."""

from dataclasses import dataclass
from itertools import count

from sqlalchemy import Connection

from monitor.catalog import Catalog
from monitor.daemon.announce import ended
from monitor.daemon.appraise import Found, bodies_of
from monitor.detection.alert import alert_id, describe, event_ids
from monitor.detection.chain import Chain
from monitor.detection.identity import pair_episodes
from monitor.detection.rule import Rule
from monitor.detection.selection import converted, earthquakes
from monitor.detection.tracker import Tracker
from monitor.store.alerts import DetectorState, Record, alert_body, records_since, spans
from monitor.store.events import catalog_blocks, events_by_id
from monitor.times import EARLIEST_US


@dataclass(frozen=True)
class Rerun:
    """What a detector's stored alerts must become."""

    changes: list[tuple[Record | None, Record]]
    state: DetectorState


def start_of_new_rule(connection: Connection, rule: Rule, now_us: int) -> int:
    """Return from when a changed rule applies: alerts that are over stay as they were."""
    since_us = now_us - rule.detector.horizon_us
    earlier = sorted(spans(connection, rule.key), key=lambda span: -span[1])
    while earlier and earlier[0][1] >= since_us:
        since_us = min(since_us, earlier.pop(0)[0])
    return since_us if earlier else EARLIEST_US


def rerun(
    connection: Connection,
    source: str,
    rule: Rule,
    state: DetectorState,
    from_us: int,
    now_us: int,
) -> Rerun:
    """Work out the changes, writing nothing. All before ``from_us`` must be as it was."""
    known = [
        record
        for record in records_since(connection, rule.key, from_us - rule.detector.window_us)
        if record.chain.opened_us >= state.rule_since_us and _in_play(record.chain, from_us)
    ]
    tracker = Tracker(rule.detector, filter(None, (r.chain.firing_before(from_us) for r in known)))
    _feed(tracker, connection, source, rule, from_us)
    tracker.expire(now_us)

    found = tracker.chains
    pairs = pair_episodes(
        found, [r.chain for r in known], [r.announced for r in known], rule.detector.radius_km
    )
    needed = events_by_id(connection, source, {name for e in found for name in event_ids(e)})
    events = {e.id: e for e in converted(Catalog.from_events(needed), rule.region)}
    described: list[Found] = []
    for position, chain in enumerate(found):
        before = known[pairs[position]] if position in pairs else None
        identity = before.body["id"] if before else _unused_id(connection, rule, chain)
        described.append((before, describe(identity, rule, chain, events), chain))
    bodies = bodies_of(connection, source, rule, described, from_us, now_us)
    changes = [
        (before, Record(body, chain, bool(before and before.announced)))
        for (before, _, chain), body in zip(described, bodies, strict=True)
    ]
    paired = set(pairs.values())
    for position, record in enumerate(known):
        if position not in paired and record.chain.status != "retracted":
            changes.append((record, ended(record, "retracted", now_us)))

    if tracker.latest_fit or (state.fit_time_us or EARLIEST_US) >= from_us:
        fit_time_us, fit_error = tracker.latest_fit or (None, None)
        state = state._replace(fit_time_us=fit_time_us, fit_error=fit_error)
    return Rerun(changes, state)


def _in_play(chain: Chain, from_us: int) -> bool:
    """Tell whether events from a time on bear on an alert. A retracted one may come back."""
    return chain.status == "retracted" or chain.ended_us is None or chain.ended_us >= from_us


def _feed(tracker: Tracker, connection: Connection, source: str, rule: Rule, from_us: int) -> None:
    """Feed the store's events in blocks, each behind the end of the one before it."""
    window_us = rule.detector.window_us
    context = Catalog.from_events([])
    for block in catalog_blocks(connection, source, rule.region, from_us - window_us):
        catalog = Catalog.concatenate([context, earthquakes(block, rule.region)])
        if len(catalog):
            tracker.feed(catalog, max(len(context), int(catalog.time_us.searchsorted(from_us))))
            context = catalog.take(catalog.time_us >= catalog.time_us[-1] - window_us)


def _unused_id(connection: Connection, rule: Rule, chain: Chain) -> str:
    candidates = (alert_id(rule, chain, attempt) for attempt in count())
    return next(name for name in candidates if alert_body(connection, name) is None)
