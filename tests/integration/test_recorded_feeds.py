"""The days around each real mainshock, with the defaults."""

import pytest

from tests.helpers.recorded import (
    Playback,
    assert_strong_earthquakes_stood,
    assert_told_and_still_the_largest,
)


@pytest.mark.parametrize(
    ("feed", "since", "until", "mainshock"),
    [
        ("crete_2021_emsc", "2021-09-26", "2021-09-30", ("2021-09-27T06:17", 6.0)),
        ("mendocino_2024_usgs", "2024-12-05", "2024-12-06T06:00", ("2024-12-05T18:44", 7.0)),
    ],
    ids=["Crete", "Mendocino"],
)
def test_the_mainshock_is_told_and_stays_the_largest(tmp_path, feed, since, until, mainshock):
    with Playback(tmp_path, feed, since=since) as playback:
        playback.play(until)

        assert_told_and_still_the_largest(playback, *mainshock)


def test_turkiyes_mainshock_stands_while_its_id_names_another_earthquake(tmp_path):
    with Playback(tmp_path, "turkiye_2023_emsc", since="2023-02-06") as playback:
        got = playback.play("2023-02-07T12:00")

        assert_strong_earthquakes_stood(playback)
    assert not [
        one.title for one in got if "Revised from M 7.8" in one.text or "listed" in one.text
    ]


def test_mendocinos_false_earthquake_is_corrected_at_the_poll_that_shows_it(tmp_path):
    with Playback(tmp_path, "mendocino_2024_usgs", since="2024-12-05T18:00") as playback:
        playback.play("2024-12-05T19:31:57")

        got = playback.play("2024-12-05T19:31:58")

    assert [one for one in got if one.title.startswith("Revised from M 5.8 to M 1.0")]
