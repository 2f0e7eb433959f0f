"""What a message says grows with the disaster."""

import re

import pytest

from monitor.messages.highlights import may_raise_a_tsunami
from monitor.times import HOUR_US, MINUTE_US
from tests.helpers.stage import Stage, crisis
from tests.helpers.support import quake


def test_a_title_leads_with_the_size_that_is_in_doubt(sqlite_rig):
    stage = Stage(sqlite_rig)
    crisis(stage)

    (got,) = stage.poll()

    chance, size = re.search(r": (\d+)% chance of M (\d)\+", got.title).groups()
    assert int(chance) <= 90
    assert int(size) >= 6
    assert re.search(r"^M [78] or more within \d+ km: \d\d% in 7 days", got.body, re.M)
    assert sqlite_rig.sequences()[0]["outlook"]["magnitude"] == 4.5


@pytest.mark.parametrize(("magnitude", "is_given"), [(4.6, False), (6.5, True)])
def test_a_busy_sequence_has_its_towns_and_a_count(sqlite_rig, magnitude, is_given):
    stage = Stage(sqlite_rig)
    stage.shock("main", magnitude)

    (got,) = stage.poll()

    assert (
        bool(re.search(r"damaging shaking in 7 days:( [^;]+%;){2} [^;]+%\.", got.body)) == is_given
    )
    assert bool(re.search(r"7 days: \d+ \(95% range: \d+ to \d+\)", got.body)) == is_given


@pytest.mark.parametrize(
    ("magnitude", "place", "expected"),
    [
        (9.1, (38.3, 142.37, 29), True),
        (6.9, (38.3, 142.37, 29), False),
        (7.9, (27.84, 140.49, 664), False),
        (7.8, (37.23, 37.01, 10), False),
    ],
    ids=["Tohoku", "smaller", "Bonin", "Pazarcik"],
)
def test_only_a_large_shallow_earthquake_at_sea_raises_the_question_of_a_tsunami(
    magnitude, place, expected
):
    event = quake("one", 0, magnitude, *place[:2])._replace(depth_km=place[2])

    assert may_raise_a_tsunami(event) == expected


def test_after_a_great_earthquake_one_under_a_town_is_told_and_one_far_at_sea_is_not(sqlite_rig):
    stage = Stage(sqlite_rig, region="min_magnitude = 4.5")
    got = []
    events = {"main": (9.1, 38.3, 142.4), "sea": (6.1, 37.5, 143.5), "Fuji": (6.0, 35.3, 138.6)}

    for name, (size, *place) in events.items():
        stage.publish(quake(name, 0, size, *place)._replace(time_us=stage.clock(), place=None))
        got += stage.poll(30 * MINUTE_US)

    assert [one.title[:5] for one in got] == ["M 9.1", "M 6.0"]
    assert "We do not assess tsunamis" in got[0].body


def test_a_critical_sequence_has_a_report_every_few_hours_on_its_first_day(sqlite_rig):
    stage = Stage(sqlite_rig)
    stage.shock("main", 7.0)
    stage.poll()

    for hour in range(13):
        for n in range(3):
            stage.shock(f"{hour}-{n}", 3.8, n, n * 10 * MINUTE_US)
        stage.poll(HOUR_US)

    times_us = [one.time_us for one in stage.person.got]
    assert len(times_us) in (3, 4)
    assert all("Since the last message" in one.body for one in stage.person.got[1:])


@pytest.mark.parametrize(
    "endless",
    [
        "{% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %}",
        "{{ (sequence.events + 8) ** (9 ** 9) }}",
    ],
    ids=["loop", "power"],
)
def test_a_template_that_never_ends_gives_way_to_the_built_in_one(sqlite_rig, endless):
    (folder := sqlite_rig.path.parent / "wording").mkdir()
    (folder / "sequence.txt").write_text(endless)
    stage = Stage(sqlite_rig, channel="templates = 'wording'")
    stage.shock("main", 6.0)

    (got,) = stage.poll()

    assert got.title.startswith("M 6.0 near Norcia")
