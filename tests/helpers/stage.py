"""The daemon between a feed that changes its mind and one person, all on the story's clock."""

import json
import re
from html import unescape
from typing import NamedTuple

from monitor.demo.loopback import Loopback
from monitor.demo.run import running
from monitor.sources.fdsn import push
from monitor.store.schema import prepare
from monitor.times import MINUTE_US, SECOND_US
from tests.helpers import faults
from tests.helpers.rig import ManualTimer, get
from tests.helpers.support import quake

NORCIA = 42.79, 13.09
KM = 1 / 111.19
LONGER_THAN_ANY_BACKOFF_S = 86_400


class Got(NamedTuple):
    time_us: int
    title: str
    body: str
    kind: str
    """Apprise's type of notification."""

    @property
    def text(self):
        return f"{self.title}\n{self.body}"


class Person(Loopback):
    """Gets messages through Apprise's json://, unless ``away`` is set."""

    def __init__(self, clock):
        super().__init__()
        self.got, self.away, self._clock = [], False, clock

    @property
    def address(self):
        return "json" + self.url.removeprefix("http")

    def answer(self, exchange):
        sent = json.loads(exchange.rfile.read(int(exchange.headers["Content-Length"])))
        if not self.away:
            self.got.append(Got(self._clock(), sent["title"], sent["message"], sent["type"]))
        exchange.reply(503 if self.away else 200, "{}")


class Stage:
    """Each ``poll`` is one cycle and one round of deliveries. No real time need pass."""

    def __init__(self, rig, **settings):
        self.rig, self.clock, self.daemon = rig, rig.clock, None
        self.timer = ManualTimer()
        self.person = rig.enter_context(Person(rig.clock))
        rig.callback(lambda: self.daemon and self.daemon.database.engine.dispose())
        prepare(rig.database)
        self.configure(**settings)

    def configure(self, region="", channel="", name="here", more="", source="", address=None):
        """Write the settings, and restart."""
        self.rig.path.write_text(f"""
            database = "{self.rig.database_url}"
            listen = "127.0.0.1:0"
            public_url = "https://example.org"
            [sources.net]
            url = "{self.rig.service.url}"
            {source}
            [channels.duty]
            type = "apprise"
            url = "{address or self.person.address}"
            {channel}
            [regions.{name}]
            {region}
            {more}
        """)
        self.rig.reload()
        self.restart()

    def restart(self):
        if self.daemon:
            self.daemon.database.engine.dispose()
        self.daemon = self.rig.daemon(delivery_clock=self.clock, timer=self.timer)
        self.daemon.is_leader = lambda: True

    def poll(self, after_us=MINUTE_US, times=1):
        """Move the clock and poll. Return what the person got."""
        had = len(self.person.got)
        for _ in range(times):
            self.clock.now_us += after_us
            self.timer.now_s += LONGER_THAN_ANY_BACKOFF_S
            for poller in self.daemon.pollers:
                self.daemon.cycle(poller)
            for courier in self.daemon.couriers:
                courier.deliver_due(once=True)
        return self.person.got[had:]

    def source_answers(self, answers):
        self.rig.service.fault = None if answers else faults.status(503)

    def publish(self, *events):
        self.rig.service.publish(events)

    def deny(self, *events):
        """Say that some events do not exist."""
        self.publish(*(event._replace(event_type="not existing") for event in events))

    def delete(self, *events):
        """Stop listing some events, without a word."""
        served = self.rig.service.events
        self.rig.service.events = {k: e for k, e in served.items() if k not in ids(events)}

    def shock(self, name, magnitude, north_km=0, ago_us=0, **more):
        """Publish an earthquake north of Norcia."""
        event = quake(name, 0, magnitude, round(NORCIA[0] + north_km * KM, 4), NORCIA[1], **more)
        event = event._replace(time_us=self.clock() - ago_us - 20 * SECOND_US)
        self.publish(event)
        return event


def ids(events):
    return {event.id for event in events}


def moved(event, north_km=0, later_s=0, **changes):
    latitude, time_us = round(event.latitude + north_km * KM, 4), event.time_us
    return event._replace(
        latitude=latitude, time_us=time_us + round(later_s * SECOND_US), **changes
    )


BOX = "latitude = [41.5, 44.5]\nlongitude = [12, 14.5]\nmin_magnitude = 1.5"


def crisis(stage, count=30):
    """Publish an M 7.8 and many strong aftershocks at once, as after an outage."""
    for n in range(count):
        stage.shock(f"after{n}", 6.5 + n % 5 / 10, n, (count - n) * 5 * MINUTE_US, place="Kaikōura")
    stage.shock("main", 7.8, ago_us=(count + 1) * 5 * MINUTE_US, place="Kaikōura")


def titles(got):
    """The titles, without their probabilities."""
    return [re.sub(r": [^:]*%[^:]*$", "", one.title) for one in got]


def page(stage, path):
    with running(stage.rig.daemon()) as daemon:
        html = get(daemon.url + path).raise_for_status().text
    inline = re.sub(r"</?(span|b)\b[^>]*>", "", html)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", inline)).split())


def hand_over(stage, event, service=None, poller=0):
    """Give the daemon a message as its socket would. Return what the person gets, with no poll."""
    sent, had = [], len(stage.person.got)
    (service := service or stage.rig.service).websocket.send = sent.append
    service.push(event)
    stage.daemon.take_pushed(stage.daemon.pollers[poller], push.read_message(*sent))
    stage.daemon.couriers[0].deliver_due(once=True)
    return stage.person.got[had:]


def address(stage):
    return f"/sequences/{stage.rig.sequences()[0]['id']}"
