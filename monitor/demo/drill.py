"""Play a replay's messages through the real channels, marked as an exercise.

It opens the store only to practise a release. Its ids are new at each run, so it can touch
no real incident.
"""

import json
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from monitor.catalog import Event
from monitor.clock import system_clock
from monitor.config import Config
from monitor.evaluation.inbox import Sent, replay_messages
from monitor.evaluation.replay import Replay
from monitor.law.alert import Alert
from monitor.messages.hold import Hold
from monitor.messages.message import Around, Message, hold_message
from monitor.messages.news import News
from monitor.notify.channels import own_words
from monitor.notify.compose import Heard, composed, with_secret
from monitor.notify.release import Decision, decide, new_hold
from monitor.notify.sender import DeliveryError, Outgoing, Sender, as_refusal
from monitor.sequences.sequence import Sequence
from monitor.store import Database
from monitor.store.holds import load_hold, save_hold, secret_of
from monitor.times import LATEST_US, SECOND_US

MARK = "EXERCISE: these earthquakes are not happening."
_RESEND_S = 60  # Alertmanager lets an exercise lapse within five minutes
_CLOSING_TRIES = 3
_LOOK_S = 0.5  # between two looks for a release
_Reader = tuple[str, str, str]
"""A channel, one of its recipients, and the id of an alert or a sequence."""


class Played(NamedTuple):
    """One message to one channel."""

    channel: str
    message: Message
    title: str | None
    error: str | None


def script(
    replays: Iterable[Replay], config: Config, channels: Iterable[str]
) -> list[tuple[str, Sent]]:
    """Return what each channel would get, in order of time."""
    each = list(replays)
    sent = ((name, one) for name in channels for one in replay_messages(each, config, name))
    return sorted(sent, key=lambda pair: pair[1].time_us)


class Drill:
    """Sends through some ``senders``, by the name of the channel, and reports each message."""

    def __init__(
        self,
        config: Config,
        senders: Mapping[str, Sender],
        report: Callable[[Played], None],
        database: Database | None = None,
    ) -> None:
        """A channel with a ``release`` needs the ``database``, and a sender for its ``by``."""
        self._database = database
        self._is_released: dict[str, bool] = {}
        self._config, self._senders, self._report = config, senders, report
        self._run, self._count = uuid.uuid4().hex[:8], 0
        self._heard: dict[_Reader, Heard] = {}
        self._last: dict[_Reader, Outgoing] = {}
        self._open: dict[tuple[str, str], Message] = {}
        self.stopping = threading.Event()
        """Set it from any thread to end the drill early."""

    def play(self, messages: list[tuple[str, Sent]], speed: float) -> None:
        """Send each message when it is due. Then resolve what is open, however the drill ends."""
        began_s, first_us = time.monotonic(), messages[0][1].time_us
        try:
            for channel, sent in messages:
                if not self._wait_until(began_s + (sent.time_us - first_us) / SECOND_US / speed):
                    break
                message, asked_s = self._marked(sent.build()), time.monotonic()
                may_go = self._may_go(channel, message)
                began_s += time.monotonic() - asked_s  # the story stands still meanwhile
                if may_go:
                    self._report(self._send(channel, message))
        finally:
            for (channel, _), message in list(self._open.items()):
                tries = (self._send(channel, _closing(message)) for _ in range(_CLOSING_TRIES))
                for played in tries:
                    if played.error is None:
                        break
                self._report(played)

    def _may_go(self, channel: str, message: Message) -> bool:
        """Hold a channel's first message about a sequence. The decision stands for the rest."""
        if self._database is None or self._config.channels[channel].release is None:
            return True
        if channel not in self._is_released and isinstance(message.subject, Sequence):
            hold = self._held(self._database, channel, message, message.subject.largest)
            self._is_released[channel] = hold.status in ("released", "overdue")
        return self._is_released.get(channel, False)

    def _held(self, database: Database, channel: str, message: Message, largest: Event) -> Hold:
        """Ask for a release as the daemon would, and wait for it in real time."""
        config, now_us = self._config, system_clock()
        title, lines = own_words(message, config.channels[channel], message.time_us)
        hold = new_hold(config, channel, "", message, (largest,), now_us)
        hold = replace(hold, id=f"exercise-{hold.id}", exercise=(title, *lines))
        with database.write() as connection:
            hold = save_hold(connection, hold, now_us)
            secret = secret_of(connection, hold.id)
        try:
            self._tell_of(hold, secret)
            while hold.status == "open" and self._wait_until(time.monotonic() + _LOOK_S):
                if system_clock() >= (hold.until_us or LATEST_US):
                    decide(database, config, hold, Decision("overdue"), system_clock())
                with database.read() as connection:
                    hold = load_hold(connection, hold.id) or hold
        finally:
            if decide(database, config, hold, Decision("lapsed"), system_clock()) == "lapsed":
                hold = replace(hold, status="lapsed")
            self._tell_of(hold)
        return hold

    def _tell_of(self, hold: Hold, secret: str | None = None) -> None:
        message = hold_message(hold, self._config, system_clock())
        marked = replace(message, context=replace(message.context, exercise="running"))
        self._report(self._send(hold.by, marked, secret))

    def _wait_until(self, due_s: float) -> bool:
        while not self.stopping.wait(min(max(due_s - time.monotonic(), 0), _RESEND_S)):
            for (channel, _, subject), last in self._last.items():
                if (
                    self._config.channels[channel].traits.resends
                    and (channel, subject) in self._open
                ):
                    _tried(self._senders[channel], last._replace(closes=()))
            if time.monotonic() >= due_s:
                return True
        return False

    def _marked(self, message: Message) -> Message:
        def own(name: str) -> str:
            return f"exercise-{self._run}-{name}"

        def around(other: Around | None) -> Around | None:
            return other and replace(other, id=own(other.id))

        subject, context = message.subject, message.context
        subject = replace(
            subject, id=own(subject.id), summary=f"{MARK} {subject.summary}", url=None
        )
        if isinstance(subject, Sequence):
            merged_into = subject.merged_into and own(subject.merged_into)
            subject = replace(
                subject, alerts=tuple(map(own, subject.alerts)), merged_into=merged_into
            )
        context = replace(context, around=around(context.around), nearby=around(context.nearby))
        return replace(message, subject=subject, context=replace(context, exercise="running"))

    def _send(self, channel: str, message: Message, secret: str | None = None) -> Played:
        sender, body, subject = (
            self._senders[channel],
            json.dumps(message.to_json()),
            message.subject.id,
        )
        self._count += 1
        title, errors = None, []
        self._open[channel, subject] = message
        for recipient in sender.recipients:
            reader = (channel, recipient, subject)
            heard = self._heard.get(reader, Heard())
            if message.is_ending and heard.last_body == body:
                continue  # this is a second try, for another recipient
            outgoing = Outgoing(
                f"msg_exercise_{self._run}{self._count:08d}", body, recipient, set()
            )
            self._last[reader] = outgoing = composed(outgoing, heard, sender, message.time_us)
            title = outgoing.words and outgoing.words.title
            if error := _tried(sender, with_secret(outgoing, secret)):
                errors.append(error)
                tried = filter(None, [*heard.tried_incidents, outgoing.incident])
                self._heard[reader] = heard._replace(tried_incidents=list(tried))
            else:
                self._heard[reader] = Heard(body, outgoing.incident)
        if message.is_ending and not errors:
            del self._open[channel, subject]
        return Played(channel, message, title, "; ".join(dict.fromkeys(errors)) or None)


def _tried(sender: Sender, outgoing: Outgoing) -> str | None:
    try:
        with as_refusal():
            sender.send(outgoing)
    except DeliveryError as error:
        return str(error)
    return None


def _closing(last: Message) -> Message:
    """Make the message that ends an exercise's alert or sequence."""
    subject, news = last.subject, None
    status: Literal["retracted"] = "retracted"
    if isinstance(subject, Alert | Sequence):
        subject = replace(
            subject, status=status, ended_us=last.time_us, summary=f"{MARK} It is over."
        )
    if isinstance(subject, Sequence):
        news = News("ended", True)
    context = replace(last.context, news=news, exercise="over")
    return Message(f"{last.type.partition('.')[0]}.ended", last.time_us, subject, context)
