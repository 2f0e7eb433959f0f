"""The figures for sequences in docs/skill.md, and the messages of Italy's great sequences."""

from bisect import bisect_right
from collections import defaultdict

import pytest

from monitor.catalog.geometry import holds
from monitor.catalog.selection import earthquakes
from monitor.config import Region, parse_config
from monitor.evaluation.inbox import replay_messages, with_a_person
from monitor.evaluation.replay import Replay
from monitor.evaluation.watches import compare_watches
from monitor.files.read import read_files
from monitor.forecasting.history import History
from monitor.messages.wording import words
from monitor.times import DAY_US, iso
from tests.helpers.support import VRANCEA, real_data

ITALY = {
    "2009-04-06T01:32": "M 6.3",
    "2012-05-20T02:03": "M 6.1",
    "2012-05-29T07:00": "M 5.9",
    "2016-08-24T01:36": "M 6.2",
    "2016-10-26T19:18": "M 6.1",
    "2016-10-30T06:40": "M 6.6",
}
UNDER_WATCH = ("2012-05-29T07:00", "2016-10-26T19:18", "2016-10-30T06:40")


def most_within(times_us, span_us):
    return max(bisect_right(times_us, t + span_us) - i for i, t in enumerate(times_us))


def is_watched(replay, event):
    for track in replay.tracks:
        if track.opened_us < event.time_us <= (track.ended_us or replay.until_us):
            before = [step for step in track.steps if step.time_us < event.time_us]
            if holds(before[-1].area, event):
                return True
    return False


@pytest.mark.parametrize(
    ("name", "most_a_year", "least_caught"),
    [("italy_2005-2019", 12, 25), ("socal_1993-2007", 12, 13), ("romania_2014-2023", 4, 0)],
)
def test_few_sequences_few_messages_and_the_large_earthquakes_named(
    name, most_a_year, least_caught
):
    region = VRANCEA if "romania" in name else Region(min_magnitude=1.5)
    events = earthquakes(read_files([real_data(f"catalogs/{name}.csv.gz")]).catalog, region)
    replay = Replay("all", History(events, region), int(events.time_us[-1]))

    score = compare_watches(replay, region.detectors[0].name)["sequences"]
    sent = replay_messages([replay], *with_a_person(parse_config("")))

    assert score["watches_per_year"] <= most_a_year
    assert score["targets"][1]["all"]["caught"] >= least_caught
    times_us, titles = defaultdict(list), {}
    for one in sent:
        message = one.build()
        sequence = message.subject if one.type.startswith("sequence.") else message.context.around
        if sequence:
            titles[one.time_us] = words(message).title
            times_us[sequence.id].append(one.time_us)
            assert f"M {sequence.largest.magnitude:.1f}" in titles[one.time_us]
    assert max(most_within(times, DAY_US) for times in times_us.values()) <= 12
    assert max(most_within(times, 30 * DAY_US) for times in times_us.values()) <= 60
    if "italy" in name:
        shocks = {iso(e.time_us)[:16]: e for e in events.take(events.magnitude >= 5.85)}
        assert {minute: titles[shocks[minute].time_us][:5] for minute in ITALY} == ITALY
        assert all(is_watched(replay, shocks[minute]) for minute in UNDER_WATCH)
