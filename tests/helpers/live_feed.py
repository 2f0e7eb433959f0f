"""Lay the untidiness of a live feed over a final catalogue, and play it to the daemon."""

import random
from typing import NamedTuple

from monitor.catalog import Event
from monitor.evaluation.inbox import replay_messages
from monitor.evaluation.replay import Replay
from monitor.forecasting.history import History
from monitor.sources.files import store_catalog
from monitor.times import DAY_US, HOUR_US, MINUTE_US, parse_iso
from tests.helpers.stage import Stage, moved

REGION = """
latitude = [41.5, 43.5]
longitude = [12.5, 14.5]
timezone = "Europe/Rome"
"""
SPANS = {"L'Aquila": ("2009-03-29", "2009-04-20"), "Amatrice": ("2016-08-23", "2016-09-07")}
_POLLED_AT_ONCE_MAG = 3.5  # polling every minute for weeks would take an hour


class Publication(NamedTuple):
    at_us: int
    slot: str
    """Each slot holds one solution at a time."""
    event: Event | None
    matters: bool


def _solution(event, rng, spread):
    """An automatic solution. With a spread of 1, it is off by 0.2 in size and by 5 km."""
    magnitude = round(event.magnitude + rng.gauss(0, 0.2 * spread), 1)
    return moved(event, rng.gauss(0, 5 * spread), rng.gauss(0, spread), magnitude=magnitude)


def _versions(event, rng):
    """Yield the delay, slot and solution of each publication about one earthquake."""
    first_us = rng.randrange(20, 120) * MINUTE_US if rng.random() < 0.1 else 2 * MINUTE_US
    first, final_us = _solution(event, rng, 1), first_us + rng.randrange(15, 90) * MINUTE_US
    if rng.random() < 0.05:
        first = moved(first, rng.choice([-60, 60]))
    if rng.random() < 0.1:
        first = first._replace(id=f"auto{event.id}")
    yield first_us, event.id, first
    yield first_us + 5 * MINUTE_US, event.id, _solution(event, rng, 0.5)._replace(id=first.id)
    yield final_us, event.id, event
    if rng.random() < 0.1:
        twin = moved(first, 2, 0.8, id=f"twin{event.id}")
        yield first_us + MINUTE_US, twin.id, twin
        yield final_us, twin.id, None
    if event.magnitude >= 4 and rng.random() < 0.05:
        size = round(event.magnitude + rng.uniform(0, 1), 1)
        false = moved(event, rng.gauss(0, 20), 400, id=f"false{event.id}", magnitude=size)
        yield 9 * MINUTE_US, false.id, false
        yield 30 * MINUTE_US, false.id, None


def publications(events, rng):
    return [
        Publication(event.time_us + delay_us, slot, version, event.magnitude >= _POLLED_AT_ONCE_MAG)
        for event in events
        for delay_us, slot, version in _versions(event, rng)
    ]


def play(rig, catalog, span, seed, min_magnitude=2.0):
    """Return what a person got from the untidy feed, and the messages of a clean replay.

    Beside the untidy events, the source and the receiver each fail for two hours, and the daemon
    restarts three times, once with other settings.
    """
    rng, (start_us, end_us) = random.Random(seed), map(parse_iso, span)
    rig.clock.now_us, settings = start_us, f"{REGION}min_magnitude = {min_magnitude}"
    stage = Stage(rig, region=settings)
    history = History.of(catalog, rig.config.regions["here"]).until(end_us)
    replayed = replay_messages([Replay("here", history, end_us)], rig.config, "duty")
    events = history.events.take(history.events.time_us > start_us - 3 * 365 * DAY_US)
    with rig.database.write() as connection:
        store_catalog(
            connection, rig.config, "net", events.take(events.time_us < start_us), [], start_us
        )
    stage.poll(0)
    stage.daemon.upkeep()

    coming = publications(events.take(events.time_us >= start_us), rng)
    coming.sort(key=lambda one: -one.at_us)
    main_us = int(events.time_us[events.magnitude.argmax()])
    source_us, receiver_us, *restarts_us = (main_us + rng.randrange(4 * DAY_US) for _ in range(5))
    polls_us = {
        one.at_us + lag for one in coming if one.matters for lag in (0, MINUTE_US * (not one.event))
    }
    polls_us |= {*range(start_us, end_us, HOUR_US), *restarts_us}
    served = {}
    for now_us in sorted(time_us for time_us in polls_us if start_us < time_us <= end_us):
        while coming and coming[-1].at_us <= now_us:
            _, slot, served[slot], _ = coming.pop()
        rig.service.events = {event.id: event for event in served.values() if event}
        stage.source_answers(not 0 <= now_us - source_us < 2 * HOUR_US)
        stage.person.away = 0 <= now_us - receiver_us < 2 * HOUR_US
        if now_us in restarts_us:
            stage.configure(settings + "\ndepth_km = [-5, 100]" * (now_us == max(restarts_us)))
        stage.poll(now_us - stage.clock())
        if now_us % DAY_US == 0:
            stage.daemon.upkeep()
    return stage.person.got, [one for one in replayed if one.time_us > start_us]
