"""Prometheus metrics, worked out at each scrape, so that no value outlives what it describes."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import Connection

from monitor import __version__
from monitor.clock import Clock
from monitor.config import Config
from monitor.errors import ForeshockError
from monitor.forecasting.conditions import Conditions
from monitor.law.rule import rules_of
from monitor.notify.courier import Courier
from monitor.science.traffic import LIGHTS
from monitor.sources.fdsn.push import PushSocket
from monitor.sources.poller import Poller
from monitor.store import Database
from monitor.store.alerts import list_alerts
from monitor.store.events import newest_times
from monitor.store.outbox import channels_to_report, delivery_counts
from monitor.store.regions import detector_states
from monitor.store.sequences import list_sequences
from monitor.store.sources import Seen, State, seen_now
from monitor.times import SECOND_US, exact_duration
from monitor.web.conditions import ConditionsCache

Samples = Iterable[tuple[Sequence[str], float | None]]

_DETECTOR = ("region", "detector")
_SOURCE_GAUGES: dict[str, tuple[str, Callable[[Seen], float | None]]] = {
    "last_poll_success_timestamp_seconds": (
        "When the source last gave a complete answer.",
        lambda seen: _seconds(seen.last_success_us),
    ),
    "source_up": (
        "Whether the source has answered within three intervals and a timeout.",
        lambda seen: seen.answers,
    ),
    "source_stale": (
        "Whether the source answers, but seems frozen or has lost its catalogue.",
        lambda seen: seen.trouble == "stale",
    ),
}
_REGION_GAUGES: dict[str, tuple[str, Callable[[Conditions], float | None]]] = {
    "background_beta": ("The background's b-value times ln 10.", lambda c: c.background_beta),
    "recent_beta": ("The b-value times ln 10 of the latest 250 events.", lambda c: c.recent_beta),
    "outlook_probability": (
        "The probability of the target magnitude in the region within a day.",
        lambda c: c.outlook.probability,
    ),
    "outlook_background_probability": (
        "The long-run probability of the target magnitude in the region within a day.",
        lambda c: c.outlook.background_probability,
    ),
    "model_generic": (
        "Whether the outlook uses generic values, for want of history.",
        lambda c: c.outlook.model == "generic",
    ),
}


def gauge(name: str, text: str, labels: Sequence[str], samples: Samples) -> Metric:
    """Build a gauge. A value of None is left out."""
    family = GaugeMetricFamily(f"foreshock_{name}", text, labels=labels)
    for values, value in samples:
        if value is not None:
            family.add_metric(values, value)
    return family


def _counter(
    name: str, text: str, labels: Sequence[str], counts: Mapping[str, Mapping[str, int]]
) -> Metric:
    family = CounterMetricFamily(f"foreshock_{name}", text, labels=labels)
    for owner, by_kind in counts.items():
        for kind, count in dict(by_kind).items():
            family.add_metric([owner, kind], count)
    return family


def _seconds(time_us: int | None) -> float | None:
    return None if time_us is None else time_us / SECOND_US


class Metrics(Collector):
    """What this process has done, and what the store holds."""

    def __init__(
        self,
        config: Config,
        database: Database,
        clock: Clock,
        conditions: ConditionsCache,
        pollers: Sequence[Poller],
        sockets: Mapping[str, PushSocket],
        couriers: Sequence[Courier],
        is_leader: Callable[[], bool],
    ) -> None:
        self._config, self._database, self._clock = config, database, clock
        self._pollers, self._couriers, self._is_leader = pollers, couriers, is_leader
        self._conditions, self._sockets = conditions, sockets
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

    def collect(self) -> Iterator[Metric]:
        """Yield every metric. Those from the store are absent while it does not answer."""
        yield from self._of_process()
        try:
            with self._database.read() as connection:
                now_us = self._clock()
                stored = [
                    *self._of_sources(connection, now_us),
                    *self._of_detectors(connection, now_us),
                    *self._of_sequences(connection),
                    *self._of_outbox(connection),
                    *self._of_regions(connection, now_us),
                ]
        except ForeshockError:
            stored = []
        yield gauge("database_up", "Whether the database answers.", (), [((), bool(stored))])
        yield from stored

    def _of_process(self) -> Iterator[Metric]:
        pollers, leads = self._pollers, self._is_leader()
        yield gauge("build_info", "The release, as a label.", ["version"], [([__version__], 1)])
        yield gauge("leader", "Whether this replica polls and delivers.", (), [((), leads)])
        polls = {p.name: p.polls for p in pollers}
        yield _counter("polls", "Polls, by how they ended.", ("source", "outcome"), polls)
        queries = CounterMetricFamily("foreshock_queries", "Queries sent.", labels=["source"])
        for poller in pollers:
            queries.add_metric([poller.name], sum(feed.queries for feed in poller.feeds))
        yield queries
        changes = {p.name: p.changes for p in pollers}
        yield _counter("events", "Events, by what became of them.", ("source", "change"), changes)
        attempts = {c.name: c.attempts for c in self._couriers}
        yield _counter(
            "delivery_attempts", "Attempts to deliver.", ("channel", "outcome"), attempts
        )
        yield gauge(
            "source_missing_events",
            "Recent events that the source has lost. They still count.",
            ["source"],
            (([p.name], p.lost_events) for p in pollers if leads),
        )
        connected = (([name], socket.connected) for name, socket in self._sockets.items())
        yield gauge("source_push_up", "Whether the push feed is connected.", ["source"], connected)
        yield gauge(
            "source_lacks_event_types",
            "Whether the format in use gives no event types, so that blasts may be counted.",
            ["source"],
            (([p.name], p.feed.lacks_types) for p in pollers if leads),
        )

    def _of_sources(self, connection: Connection, now_us: int) -> Iterator[Metric]:
        names = self._config.polled_sources
        seen = {name: seen_now(connection, self._config, name, now_us) for name in names}
        for name, (text, value) in _SOURCE_GAUGES.items():
            yield gauge(name, text, ["source"], (([n], value(one)) for n, one in seen.items()))
        states = (
            ([n, state], one.state == state) for n, one in seen.items() for state in get_args(State)
        )
        text = "1 for the source's state: read, covered by a fallback, stale or down."
        yield gauge("source_state", text, ("source", "state"), states)
        newest = (
            ([name], _seconds(max(newest_times(connection, name), default=None))) for name in names
        )
        text = "The origin time of the newest stored event."
        yield gauge("newest_event_timestamp_seconds", text, ["source"], newest)
        sources = {name: self._config.source_of(r) for name, r in self._config.regions.items()}
        blind = (([region], seen[source].is_blind) for region, source in sources.items())
        text = "Whether neither the region's source nor a fallback is read."
        yield gauge("region_blind", text, ["region"], blind)

    def _of_detectors(self, connection: Connection, now_us: int) -> Iterator[Metric]:
        watched, states = rules_of(self._config.regions), detector_states(connection)
        times_us: dict[tuple[str, str], list[int | None]] = {rule.key: [] for rule in watched}
        held = dict.fromkeys(times_us, 0)
        for alert in list_alerts(connection, status="firing"):
            key = alert.region, alert.detector
            held[key] = held.get(key, 0) + (alert.gates_passed_us is None)
            times_us.setdefault(key, []).append(alert.fit.mainshock_time_us)
        errors = [
            (rule.key, state.fit_error)
            for rule in watched
            if (state := states.get(rule.key)) and state.fit_time_us is not None
            if now_us <= state.fit_time_us + rule.detector.horizon_us
        ]
        text = "The error of the latest fit, passed or not, for one horizon after its event."
        yield gauge("fit_error", text, _DETECTOR, errors)
        text = "The error below which a fit passes."
        yield gauge(
            "fit_error_threshold", text, _DETECTOR, ((w.key, w.detector.threshold) for w in watched)
        )
        firing = ((key, len(times)) for key, times in times_us.items())
        yield gauge("alerts_firing", "Alerts that are firing.", _DETECTOR, firing)
        yield gauge("alerts_held", "Firing alerts that gates hold back.", _DETECTOR, held.items())
        yield gauge(
            "predicted_mainshock_timestamp_seconds",
            "The fitted t_ms of the newest firing alert. It has shown no predictive skill.",
            _DETECTOR,
            ((key, _seconds(times[-1])) for key, times in times_us.items() if times),
        )

    def _of_sequences(self, connection: Connection) -> Iterator[Metric]:
        active = list_sequences(connection, status="active")
        counts = Counter(dict.fromkeys(self._config.regions, 0))
        counts.update(sequence.region for sequence in active)
        samples = (([region], count) for region, count in counts.items())
        yield gauge("sequences_active", "Sequences that are active.", ["region"], samples)
        # Sorted upwards, so that a region's highest value is the one that stays in the dict.
        largest = dict(sorted(((s.region,), s.largest.magnitude or 0) for s in active))
        text = "The largest magnitude in any active sequence."
        yield gauge("sequence_largest_magnitude", text, ["region"], largest.items())
        rows = ((s.region, row) for s in active for row in s.forecast.forecast)
        highest = dict(
            sorted(
                ((region, f"{row.magnitude:g}", exact_duration(row.horizon_us)), row.probability)
                for region, row in rows
            )
        )
        text = "The probability of this magnitude or more: the highest of any active sequence."
        labels = "region", "magnitude", "horizon"
        yield gauge("forecast_probability", text, labels, highest.items())

    def _of_outbox(self, connection: Connection) -> Iterator[Metric]:
        counts = delivery_counts(connection)
        channels = channels_to_report(self._config.channels, counts)
        for status, text in (
            ("pending", "waiting to be delivered"),
            ("retrying", "waiting that have been refused before"),
            ("failed", "given up on"),
        ):
            samples = (([channel], counts.get((channel, status), 0)) for channel in channels)
            yield gauge(f"deliveries_{status}", f"Messages {text}.", ["channel"], samples)

    def _of_regions(self, connection: Connection, now_us: int) -> Iterator[Metric]:
        found = self._conditions.at_once(self._database, connection, now_us)
        for name, (text, value) in _REGION_GAUGES.items():
            yield gauge(name, text, ["region"], (([r], value(c)) for r, c in found.items()))
        lights = (([r, colour], c.light == colour) for r, c in found.items() for colour in LIGHTS)
        text = "1 for the light that shows: red is a recent beta 10% below the background."
        yield gauge("traffic_light", text, ("region", "light"), lights)
