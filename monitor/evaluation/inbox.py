"""What one channel would have got in a replay. It is routed and throttled as in the daemon."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from monitor.catalog import Event
from monitor.config import Channel, Config
from monitor.evaluation.replay import Replay
from monitor.law.alert import Alert
from monitor.messages.difference import Situation
from monitor.messages.ledger import Ledger, Occasion
from monitor.messages.message import Message, alert_message, sequence_around, sequence_message
from monitor.messages.news import News
from monitor.messages.own_news import first_to_go, note_done, own_news
from monitor.messages.routing import (
    can_wait,
    held_until_us,
    listeners,
    reader_of,
    takes_only_the_latest,
    wants,
)
from monitor.sequences.lifecycle import is_outside
from monitor.sequences.track import Track
from monitor.serial import Json
from monitor.times import DAY_US, LATEST_US, iso


class Sent(NamedTuple):
    """A message on its way. It is built only if it is asked for, since counting needs no more."""

    time_us: int
    subject_id: str
    type: str
    urgent: bool
    make: Callable[..., Message]
    """It is given the news, if there is any."""
    occasion: Occasion | None = None
    """Set if it is about a sequence."""

    def build(self) -> Message:
        """Return the message."""
        return self.make(self.occasion.news) if self.occasion else self.make()


def with_a_person(config: Config) -> tuple[Config, str]:
    """Return a configuration whose one channel is Apprise with the defaults, and its name."""
    person = Channel.model_validate({"type": "apprise", "url_env": "UNUSED"})
    return config.model_copy(update={"channels": {"person": person}}), "person"


def replay_messages(replays: Sequence[Replay], config: Config, name: str) -> list[Sent]:
    """Return what the channel called ``name`` would have got about some regions, in order."""
    channel, made = config.channels[name], list[Sent]()
    for replay in replays:
        for track in replay.tracks if name in listeners(config, replay.name) else ():
            made += _of_sequence(track, replay, config)
        for alert in (alert for alert in replay.alerts if alert.gates_passed_us is not None):
            if name in listeners(config, replay.name, alert.detector):
                made += _of_alert(alert, replay, config, channel)
    until_us = max((replay.until_us for replay in replays), default=0)
    return [one for one in delivered(made, channel) if one.time_us <= until_us]


def delivered(made: Iterable[Sent], channel: Channel) -> Iterator[Sent]:
    """Yield the messages that a courier would send, each at its time and with its reader's news."""
    coming, inbox = deque(sorted(made, key=lambda one: one.time_us)), _Inbox(channel)
    while coming or inbox.held:
        now_us = min([*inbox.held.values(), coming[0].time_us if coming else LATEST_US])
        while coming and coming[0].time_us == now_us:
            inbox.queue(coming.popleft())
        yield from inbox.send_due(now_us)


class _Inbox:
    """One recipient's queues, throttle and ledgers."""

    def __init__(self, channel: Channel) -> None:
        self.held: dict[str, int] = {}
        """Until when the throttle holds back the first message of a queue."""
        self._channel, self._numbers = channel, count(1)
        self._queues: dict[str, deque[Sent]] = {}
        self._had: dict[str, list[tuple[str, int]]] = defaultdict(list)
        self._ledgers: dict[str, Ledger] = defaultdict(Ledger)

    def queue(self, one: Sent) -> None:
        occasion = one.occasion and one.occasion._replace(number=next(self._numbers))
        self._queues.setdefault(one.subject_id, deque()).append(one._replace(occasion=occasion))

    def send_due(self, now_us: int) -> Iterator[Sent]:
        while due := self._due(now_us):
            occasions = [one.occasion for one in due if one.occasion]
            first = due[0]
            if first.occasion and self._channel.traits.for_people:
                chosen = first_to_go(self._ledger(first.occasion), occasions)
                first = next(one for one in due if one.occasion is chosen)
            self._queues[first.subject_id].popleft()
            if sent := self._for_its_reader(first):
                self._had[sent.subject_id].append((sent.type, now_us))
                yield sent._replace(time_us=now_us)

    def _due(self, now_us: int) -> list[Sent]:
        """Return the first of each queue, unless it is held. Drop those that a later replaces."""
        self._queues = {name: queue for name, queue in self._queues.items() if queue}
        self.held = {}
        for name, queue in self._queues.items():
            while True:
                if occasion := queue[0].occasion:
                    self._ledger(occasion).take_all([occasion])
                until_us = self._held_until_us(queue[0], now_us)
                if len(queue) == 1 or not (until_us or self._gives_way(queue, now_us)):
                    break
                queue.popleft()
            self.held |= {name: until_us} if until_us else {}
        return [queue[0] for name, queue in self._queues.items() if name not in self.held]

    def _gives_way(self, queue: deque[Sent], now_us: int) -> bool:
        first, *later = queue
        can_go = any(self._held_until_us(one, now_us) is None for one in later)
        return can_go and takes_only_the_latest(self._channel, first.type)

    def _held_until_us(self, one: Sent, now_us: int) -> int | None:
        throttle = self._channel.effective_throttle
        if throttle is None or not can_wait(one.type, one.urgent):
            return None
        return held_until_us(self._had[one.subject_id], throttle, now_us)

    def _for_its_reader(self, one: Sent) -> Sent | None:
        if (occasion := one.occasion) is None:
            return one
        ledger = self._ledger(occasion)
        news = own_news(ledger, occasion, self._channel.traits.for_people)
        note_done(ledger, occasion, news)
        return one._replace(occasion=occasion._replace(news=news)) if news else None

    def _ledger(self, occasion: Occasion) -> Ledger:
        return self._ledgers[reader_of(self._channel, "", occasion.region)]


def _of_sequence(track: Track, replay: Replay, config: Config) -> Iterator[Sent]:
    def make(then: Situation, news: News) -> Message:
        sequence = replay.sequence_at(then.track, then.alerts, then.now_us)
        return sequence_message(sequence, news, config, then.now_us)

    for then, news in replay.news(track):
        step, heir = then.track.latest, track.merged_into
        occasion = Occasion(
            number=0,
            time_us=then.now_us,
            sequence_id=track.id or "",
            region=replay.name,
            status=then.track.status,
            largest=step.largest,
            area=step.area,
            probability=step.probability,
            target_magnitude=then.region.target_magnitude,
            is_outside=is_outside(step.largest, then.region),
            merged_into=heir.id if heir and then.has_heir else None,
            news=news,
        )
        about = occasion.sequence_id, news.message_type, news.urgent
        yield Sent(then.now_us, *about, partial(make, then), occasion)


def _of_alert(final: Alert, replay: Replay, config: Config, channel: Channel) -> Iterator[Sent]:
    last, outlook = None, replay.measures[final.detector].outlook
    tracks = [t for t in replay.tracks if final.opened_us < (t.ended_us or LATEST_US)]

    def sent(kind: str, alert: Alert, at_us: int, is_first: bool = False) -> Sent:
        def make() -> Message:
            message = alert_message(kind, alert, tracks, config, at_us, at_us)
            return message.as_first() if is_first and channel.traits.for_people else message

        return Sent(at_us, final.id, kind, False, make)

    for passes, passed in enumerate(final.progress.passes, 1):
        at_us = passed.time_us
        if at_us < (final.gates_passed_us or at_us):
            continue
        kind = "alert.opened" if at_us == final.gates_passed_us and not last else "alert.updated"
        inside = sequence_around(Event("", 0, passed.latitude, passed.longitude), tracks, at_us)
        if wants(channel, kind, last, inside is not None, False, partial(outlook, passed)):
            is_first = last is None
            last = replay.alert_after(passes, final, last)
            yield sent(kind, last, at_us, is_first)
    ended_us = final.ended_us
    if ended_us is not None:
        inside = sequence_around(final.sequence[-1], tracks, ended_us)
        if wants(channel, "alert.ended", last, inside is not None, False, lambda: final.outlook):
            yield sent("alert.ended", final, ended_us)


def message_counts(replay: Replay, config: Config, since_us: int) -> Json:
    """Count what one person would have got from a time on: in a year, and on the worst day."""
    sent = replay_messages([replay], *with_a_person(config))
    time_us = np.array([one.time_us for one in sent if one.time_us >= since_us], dtype=np.int64)
    in_a_day = time_us.searchsorted(time_us + DAY_US) - np.arange(len(time_us))
    return {
        "per_year": len(time_us) / replay.history.periods.between(since_us).years,
        "worst_day": int(in_a_day.max(initial=0)),
        "worst_day_from": iso(time_us[in_a_day.argmax()]) if len(time_us) else None,
    }
