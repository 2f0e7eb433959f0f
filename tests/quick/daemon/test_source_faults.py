import pytest

from monitor.demo.run import running
from monitor.sources.fdsn.replies import SourceError
from monitor.sources.poller import backoff_s
from monitor.store.schema import prepare
from monitor.store.sources import source_state
from monitor.times import DAY_US, HOUR_US, MINUTE_US, parse_iso
from tests.helpers import faults
from tests.helpers.providers import FdsnService
from tests.helpers.rig import ManualTimer, metric
from tests.helpers.support import T0_US, izmit_ending, quake, swarms, wait_for

FAULTS = {
    "hang": (faults.hang, "no whole answer in 1 s"),
    "drip_body": (faults.drip_body, "no whole answer in 1 s"),
    "drip_headers": (faults.drip_headers, "no whole answer in 1 s"),
    "flood": (faults.flood, "larger than the limit"),
    "hang_up": (faults.hang_up, "disconnected"),
    "500": (faults.status(500), "HTTP 500"),
    "429": (faults.status(429), "HTTP 429"),
    "404": (faults.status(404), "HTTP 404"),
    "web_page": (faults.web_page, "a web page"),
    "cut_announced": (faults.cut_off(announced=True), "without sending complete"),
    "cut_silently": (faults.cut_off(announced=False), "cut off"),
}


def poller_of(rig, **clocks):
    prepare(rig.database)
    return rig.daemon(**clocks).pollers[0]


@pytest.mark.parametrize("name", FAULTS)
def test_a_failed_poll_names_its_cause_and_changes_nothing(sqlite_rig, name):
    rig, (fault, cause) = sqlite_rig, FAULTS[name]
    events = izmit_ending(rig.clock(), 6)
    rig.service.publish(events)
    rig.once()
    rig.configure(source="timeout = '1s'" if "answer" in cause else "")
    rig.service.fault = fault

    sent = rig.once(2)

    assert sent == []
    assert cause in rig.problems[0]
    assert rig.events() == events


def test_an_unreadable_event_is_kept_as_it_was_and_the_others_are_stored(rig, caplog):
    early, late = [quake("a", 0), quake("b", 60, latitude=42.5)], quake("c", 120)
    rig.service.publish(early)
    rig.once()
    rig.service.publish([late])
    rig.service.fault = faults.edited(lambda text: text.replace("|42.5|", "|north|"))

    rig.once(2)

    assert rig.events() == [*early, late]
    assert "is not a number" in caplog.text


def test_an_event_dated_in_the_future_waits_for_its_time(rig):
    events = izmit_ending(rig.clock(), 5)
    ahead = events[-1]._replace(id="ahead", time_us=rig.clock() + HOUR_US, magnitude=6.0)
    rig.service.publish([*events, ahead])
    rig.service.fault = faults.ignore_the_query

    sent_before, stored_before = rig.once(), rig.events()
    rig.clock.now_us += HOUR_US
    sent_after = rig.once()

    assert stored_before == events
    assert (sent_before, sent_after) == (["alert.opened"], ["alert.ended"])


def test_a_source_that_answers_with_nothing_new_goes_stale(rig):
    rig.service.publish(swarms(1, 99))
    with running(rig.daemon()) as daemon:
        wait_for(rig.events)
        stale_before = metric(daemon.url, "source_stale")

        rig.clock.now_us += DAY_US
        wait_for(lambda: metric(daemon.url, "source_stale") == 1)
        up_after = metric(daemon.url, "source_up")

    assert (stale_before, up_after) == (0, 1)


def test_one_sources_trouble_delays_no_other(rig):
    with FdsnService() as stuck:
        stuck.fault = faults.hang
        rig.configure(top=f"[sources.stuck]\nurl = '{stuck.url}'\n[regions.far]\nsource = 'stuck'")
        with running(rig.daemon()) as daemon:
            wait_for(lambda: stuck.queries)

            rig.service.publish(izmit_ending(rig.clock(), 5))
            wait_for(rig.types)

            assert daemon.pollers[0].polls.total() == 0  # it still hangs


def test_retry_after_is_obeyed(sqlite_rig):
    sqlite_rig.service.fault = faults.status(429, Retry_After="3600")
    poller = poller_of(sqlite_rig, timer=(timer := ManualTimer()))
    asked = []

    for timer.now_s in (0, 3599, 3601):
        poller.poll()
        asked.append(len(sqlite_rig.service.queries))

    assert asked == [1, 1, 2]


def test_backoff_doubles_up_to_ten_intervals_unless_told_longer():
    down = SourceError("unavailable", "")

    waits_s = [backoff_s(failures, 60, down, 0) for failures in (1, 2, 3, 4, 5, 9999)]

    assert [round(wait_s / 60) for wait_s in waits_s] == [1, 2, 4, 8, 10, 10]
    assert backoff_s(9, 60, down, 1) < backoff_s(9, 60, down, 0) <= 600
    assert backoff_s(1, 60, SourceError("unavailable", "", 7200), 0.5) == 7200
    assert backoff_s(1, 60, SourceError("rate_limited", ""), 0) > 540


def test_a_busy_source_is_swept_every_tenth_poll(sqlite_rig):
    rig = sqlite_rig
    rig.configure(source="max_events = 1000")  # so that no reply is checked in halves
    rig.service.publish(swarms(1, 301))
    poller = poller_of(rig)

    for _ in range(21):
        poller.poll()

    polls = (query for query in rig.service.queries if query.get("format") == "text")
    hours = [(rig.clock() - parse_iso(query["starttime"])) // HOUR_US for query in polls]
    assert hours == ([96] + [6] * 9) * 2 + [96]


def test_after_downtime_it_catches_up_and_old_alerts_page_nobody(rig):
    rig.once()
    old = [e._replace(id=f"old{e.id}") for e in izmit_ending(T0_US + 30 * DAY_US)]
    rig.clock.now_us += 400 * DAY_US
    rig.service.publish([*old, *izmit_ending(rig.clock() - HOUR_US, 5)])

    sent = rig.once()

    assert sent == ["alert.opened"]
    assert [alert["status"] for alert in rig.alerts()] == ["followed", "followed", "firing"]


def test_a_clock_that_was_ahead_at_the_first_poll_hides_no_covered_time(rig):
    events = izmit_ending(rig.clock())
    rig.service.publish(events)
    rig.clock.now_us += 30 * DAY_US
    rig.once()

    rig.clock.now_us -= 30 * DAY_US
    rig.once()

    assert rig.events() == events
    assert rig.query(source_state, "net").polled_from_us < events[0].time_us


@pytest.mark.parametrize("jump_days", [-20_000, -3, 3, 5000])
def test_a_clock_that_jumps_and_comes_back_loses_nothing(rig, jump_days):
    events = izmit_ending(rig.clock())
    rig.service.publish(events[:5])
    rig.once()

    rig.clock.now_us += jump_days * DAY_US
    rig.service.publish(events[5:12])
    rig.once(2)
    rig.service.publish(events[12:])
    rig.once()
    rig.clock.now_us -= jump_days * DAY_US - MINUTE_US
    rig.service.queries.clear()
    rig.once()

    polls = sum(query.get("format") == "text" for query in rig.service.queries)
    assert polls == 2  # the poll, and a slice of the daily reading
    assert rig.events() == events
    last_word = {message.alert["id"]: message.alert["status"] for message in rig.receiver.received}
    assert list(last_word.values()) == ["followed", "followed"]
    assert rig.types().count("alert.opened") == 2
