"""Every message that a channel would have been sent, throttling included."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from monitor.alerts.alert import Alert
from monitor.alerts.messages import Message as AlertMessage
from monitor.alerts.replay import AlertHistory
from monitor.catalog import Event
from monitor.config import Channel, Config
from monitor.config.model import Throttle
from monitor.detection.rule import rules_of
from monitor.evaluation.replay import Replay
from monitor.notify.message import Around, Message, alert_message, sequence_message
from monitor.notify.throttle import is_throttled
from monitor.sequences.area import holds
from monitor.sequences.replay import Announcement, announcements
from monitor.sequences.routing import folds_alerts, is_big_change, wants
from monitor.serial import Json
from monitor.times import DAY_US, LATEST_US, iso


class Sent(NamedTuple):
    """A message on its way. It is built only if it is asked for, since counting needs no more."""

    time_us: int
    type: str
    urgent: bool
    build: Callable[[], Message]


def with_a_person(config: Config) -> tuple[Config, str]:
    """Return a configuration whose one channel is Apprise with the defaults, and its name."""
    person = Channel.model_validate({"type": "apprise", "url_env": "UNUSED"})
    return config.model_copy(update={"channels": {"person": person}}), "person"


def replay_messages(replay: Replay, config: Config, channel_name: str) -> list[Sent]:
    """Return what one of the configuration's channels would have got, in order."""
    channel, queues = config.channels[channel_name], []
    if channel_name in config.channels_for(replay.name):
        for track in replay.tracks:
            said = announcements(track, replay.facts)
            queues.append([_of_sequence(one, replay, config) for one in said])
    for rule in rules_of({replay.name: replay.history.region}):
        if channel_name in config.channels_for(*rule.key):
            alerts = [alert for alert in replay.alerts if alert.detector == rule.detector.name]
            history = AlertHistory(rule, replay.history.events, replay.models, alerts)
            queues += [list(_of_alert(a, history, replay, config, channel)) for a in alerts]
    sent = (one for queue in queues for one in throttled(queue, channel.effective_throttle))
    return sorted((one for one in sent if one.time_us <= replay.until_us), key=lambda s: s.time_us)


def throttled(queue: Sequence[Sent], throttle: Throttle | None) -> list[Sent]:
    """Delay or drop the updates about one subject, as the courier does."""
    sent: list[Sent] = []
    for message, later in zip(queue, [*queue[1:], None], strict=False):
        recent = [(one.type, one.time_us) for one in sent[-throttle.messages :]] if throttle else []
        at_us = message.time_us
        if throttle and not message.urgent and is_throttled(message.type, recent, throttle, at_us):
            at_us = recent[0][1] + throttle.per_us
            if later and later.time_us <= at_us:
                continue
        sent.append(message._replace(time_us=at_us))
    return sent


def _of_sequence(said: Announcement, replay: Replay, config: Config) -> Sent:
    at_us, kind = said.track.latest.time_us, said.news.message_type

    def build() -> Message:
        return sequence_message(said.change(replay.facts), config, at_us)

    return Sent(at_us, kind, said.news.urgent, build)


def _of_alert(
    final: Alert, history: AlertHistory, replay: Replay, config: Config, channel: Channel
) -> Iterator[Sent]:
    if final.gates_passed_us is None:
        return
    last: Alert | None = None

    def sequence_at(time_us: int, position: Event) -> Around | None:
        for track in replay.tracks if channel.traits.pages else ():
            if track.opened_us <= time_us < (track.ended_us or LATEST_US):
                step = track.steps[bisect_right(track.steps, time_us, key=lambda s: s.time_us) - 1]
                if holds(step.area, position):
                    return Around(track.id or "", step.largest)
        return None

    def sent(message: AlertMessage, inside: Around | None, at_us: int) -> Sent:
        return Sent(
            at_us, message.type, False, partial(alert_message, message, inside, config, at_us)
        )

    for count, passed in enumerate(final.progress.passes, 1):
        if passed.time_us < final.gates_passed_us:
            continue
        inside = sequence_at(passed.time_us, Event("", 0, passed.latitude, passed.longitude))
        # Measuring an alert in full is slow, so first skip the passes that cannot be wanted.
        if inside and folds_alerts(channel):
            continue
        told = last.outlook if last and channel.traits.for_people else None
        if told and not is_big_change(told, history.measures.outlook(passed)):
            continue
        opening = passed.time_us == final.gates_passed_us and last is None
        message = AlertMessage(
            "alert.opened" if opening else "alert.updated", history.at(final, count, last)
        )
        if wants(channel, message, last, inside is not None):
            last = message.alert
            yield sent(message, inside, passed.time_us)
    if final.ended_us is not None:
        message, inside = (
            AlertMessage("alert.ended", final),
            sequence_at(final.ended_us, final.sequence[-1]),
        )
        if wants(channel, message, last, inside is not None):
            yield sent(message, inside, final.ended_us)


def message_counts(replay: Replay, config: Config, since_us: int) -> Json:
    """Count what one person would have got from a time on: in a year, and on the worst day."""
    sent = replay_messages(replay, *with_a_person(config))
    time_us = np.array([one.time_us for one in sent if one.time_us >= since_us], dtype=np.int64)
    in_a_day = time_us.searchsorted(time_us + DAY_US) - np.arange(len(time_us))
    return {
        "per_year": len(time_us) / replay.history.periods.between(since_us).years,
        "worst_day": int(in_a_day.max(initial=0)),
        "worst_day_from": iso(time_us[in_a_day.argmax()]) if len(time_us) else None,
    }
