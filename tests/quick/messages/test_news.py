"""The rules of a sequence's news, on plain data: no store, no clock and no model."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.catalog.geometry import Disc
from monitor.catalog.matching import without_duplicates
from monitor.catalog.solution import Latest
from monitor.config import Region
from monitor.messages.corrections import compare
from monitor.messages.difference import Situation
from monitor.messages.ledger import Ledger, Occasion
from monitor.messages.news import News
from monitor.messages.own_news import note_done, own_news
from monitor.messages.sequence_news import announce
from monitor.sequences.sequence import Told
from monitor.sequences.track import Step, Track
from monitor.times import DAY_US, HOUR_US, MINUTE_US
from tests.helpers.support import T0_US, catalog_of, quake

NOON_S = 12 * 3600
MAIN = quake("main", NOON_S, 6.0)


def after(minutes, magnitude, name=None):
    return quake(name or f"at{minutes}", NOON_S + 60 * minutes, magnitude)


def situation(events, minutes, probability=0.3, status="active", **more):
    """A sequence with a step at each of its events, so many ``minutes`` after noon."""
    steps = []
    for count, event in enumerate(events, 1):
        largest = max(events[:count], key=lambda one: one.magnitude)
        odds = probability, 0.001, probability / 2
        steps.append(
            Step(event.time_us, Disc(42, 13, 30), count, largest, event, *odds, event.time_us, None)
        )
    now_us = MAIN.time_us + minutes * MINUTE_US
    return Situation(
        track=Track(steps, status),
        now_us=now_us,
        region=Region(),
        events=catalog_of(events),
        **more,
    )


def told_of(*events):
    return announce(
        situation(list(events), (events[-1].time_us - MAIN.time_us) // MINUTE_US), None
    ).told


def test_the_first_message_names_every_strong_earthquake_and_nothing_is_said_twice():
    events = [MAIN, after(1, 4.4), after(2, 5.0), after(3, 4.6)]

    news, told = announce(situation(events, 4), None)
    again = announce(situation(events, 600), Told.from_json(told.to_json()))

    assert [event.magnitude for event in news.earthquakes] == [6.0, 5.0, 4.6]
    assert again == (None, told)


@pytest.mark.parametrize(
    ("magnitude", "reason", "urgent"),
    [(6.1, "larger", True), (5.5, "strong", True), (5.4, "strong", False), (4.4, None, None)],
)
def test_how_soon_a_new_earthquake_is_told(magnitude, reason, urgent):
    told, events = told_of(MAIN), [MAIN, after(5, magnitude)]

    at_once, waiting = announce(situation(events, 6), told)
    news = at_once or announce(situation(events, 15), waiting).news

    assert (news and news.reason, news and news.urgent) == (reason, urgent)
    assert (at_once is not None) == bool(urgent)
    assert waiting.due_us == (MAIN.time_us + 15 * MINUTE_US if urgent is False else None)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"magnitude": 6.24}, None),
        ({"magnitude": 5.7}, "magnitude"),
        ({"latitude": 42.22, "id": "other", "depth_km": 59}, None),
        ({"latitude": 42.23}, "moved"),
        ({"depth_km": 60}, "moved"),
        ({"time_us": MAIN.time_us + 2 * MINUTE_US}, "moved"),
    ],
)
def test_the_tolerances(change, cause):
    correction = compare(MAIN, MAIN._replace(**change))

    assert (correction and correction.cause) == cause


@pytest.mark.parametrize(
    ("first", "revised", "due_us"),
    [(5.9, 5.5, MAIN.time_us + 90 * MINUTE_US), (4.8, 5.1, T0_US + 2 * DAY_US + 8 * HOUR_US)],
    ids=["an hour", "the morning"],
)
def test_the_correction_of_an_aftershock_waits_and_is_dropped_if_it_changes_back(
    first, revised, due_us
):
    old, new = after(1, first), after(1, revised)
    changed = {"events": [MAIN, new], "latest": {old: Latest(new)}}

    silence, waiting = announce(situation(minutes=30, **changed), told_of(MAIN, old))
    news, _ = announce(replace(situation(minutes=30, **changed), now_us=due_us), waiting)
    undone = announce(situation([MAIN, old], 40), waiting)

    assert (silence, waiting.due_us) == (None, due_us)
    assert (news.reason, news.urgent, news.cause) == ("corrected", False, "magnitude")
    assert undone == (None, told_of(MAIN, old))


def test_a_small_revision_of_the_largest_goes_with_the_next_message():
    revised = MAIN._replace(magnitude=6.1)
    latest = {MAIN: Latest(revised)}

    alone = announce(situation([revised], 100, latest=latest), told_of(MAIN))
    news, told = announce(situation([revised, after(101, 5.0)], 102, latest=latest), alone.told)

    assert (alone.news, alone.told.due_us, news.reason) == (None, None, "strong")
    assert [(c.before, c.after) for c in news.corrections] == [(MAIN, revised)]
    assert told.largest == revised


def test_an_earthquake_that_was_taken_back_is_named_again_however_old_it_is():
    false = after(1, 5.0)
    events, latest = [MAIN, after(10 * 1440, 3.0)], {false: Latest(false, "deleted")}

    _, told = announce(situation(events, 10 * 1440, latest=latest), told_of(MAIN, false))
    news, _ = announce(situation([MAIN, false, events[1]], 11 * 1440), told)

    assert (news.event, news.urgent) == (false, False)


def test_a_clock_that_is_set_back_does_not_hold_news_for_days():
    _, told = announce(situation([MAIN], 3 * 1440), None)

    news, _ = announce(situation([MAIN, after(20, 5.0)], 21), told)

    assert news.reason == "strong"


def as_read(made, arrives):
    """Return the news of those messages that arrive, for one who has heard of the mainshock."""
    ledger, read = Ledger(), []
    opening = News("opened", True, MAIN, earthquakes=(MAIN,))
    for number, (news, goes) in enumerate(zip([opening, *made], [True, *arrives], strict=True), 1):
        about = "id", "here", "active", MAIN, Disc(), 0.5, 4.5, False, None
        occasion = Occasion(number, MAIN.time_us + number, *about, news)
        ledger.take_all([occasion])
        if goes:
            read.append(own_news(ledger, occasion, may_leave_out=False))
            note_done(ledger, occasion, read[-1])
    return read[1:]


SIZES = st.sampled_from([None, 4.6, 5.0, 5.2, 5.6])


@given(st.lists(st.tuples(SIZES, SIZES, SIZES), min_size=1, max_size=6), st.data())
def test_a_reader_who_misses_messages_ends_with_the_beliefs_of_one_who_gets_all(states, data):
    """Three aftershocks come, change and go. A lesser correction can wait for two days."""
    told, sent = told_of(MAIN), []
    for turn, sizes in enumerate(states, 1):
        events = [MAIN, *(after(5 * n, size) for n, size in enumerate(sizes, 1) if size)]
        latest = {e: Latest(e, "deleted") for e in told.earthquakes}
        latest |= {e: Latest(now) for e in told.earthquakes for now in events if now.id == e.id}
        for minutes in (4320 * turn, 4320 * turn + 2880):
            news, told = announce(situation(events, minutes, latest=latest), told)
            sent += filter(None, [news])
            latest = {e: latest.get(e, Latest(e)) for e in told.earthquakes}
    beliefs = {"main": 6.0}

    for whole in as_read(sent, [news is sent[-1] or data.draw(st.booleans()) for news in sent]):
        for correction in whole.corrections:
            assert beliefs.pop(correction.before.id) == correction.before.magnitude
            beliefs |= {e.id: e.magnitude for e in filter(None, [correction.standing])}
        beliefs |= {event.id: event.magnitude for event in whole.earthquakes}

    assert as_read(sent, [True] * len(sent)) == [
        replace(news, previous_probability=0.5) for news in sent
    ]
    assert beliefs.keys() == {event.id for event in events}
    assert all(abs(beliefs[event.id] - event.magnitude) < 0.25 for event in events)


def test_the_message_that_replaces_another_leads_with_the_larger_earthquake():
    strong, lesser = after(20, 5.4), after(40, 4.6)
    first, second = (
        News("strong", event=e, earthquakes=(e,), events_since=3, largest_since=e)
        for e in (strong, lesser)
    )

    (whole,) = as_read([first, second], [False, True])

    assert (whole.event, whole.earthquakes, whole.events_since) == (strong, (strong, lesser), 6)


@given(
    st.lists(
        st.tuples(
            st.integers(1, 12), st.sampled_from([2.0, 2.8, 3.2, 4.6, 5.0, 5.5]), st.booleans()
        ),
        max_size=7,
    ),
    st.randoms(),
)
def test_which_duplicates_are_left_out_does_not_depend_on_their_order(rows, rng):
    events = [quake(n, seconds, size, 42 + far) for n, (seconds, size, far) in enumerate(rows)]

    kept = list(without_duplicates(catalog_of(events)))
    rng.shuffle(events)

    assert list(without_duplicates(catalog_of(events))) == kept
    assert list(without_duplicates(catalog_of(kept))) == kept
    assert {e for e in events if e.magnitude == 2.0} <= set(kept)
    assert max(rows, key=lambda row: row[1], default=[0, None])[1] == max(
        (event.magnitude for event in kept), default=None
    )
