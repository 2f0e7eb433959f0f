"""Real feeds, played from their first row to their last, with the defaults."""

import pytest

from tests.helpers.recorded import (
    Playback,
    assert_strong_earthquakes_stood,
    assert_told_and_still_the_largest,
)

MAINSHOCKS = {
    "noto_2024_emsc": [("2024-01-01T07:10", 7.5)],
    "crete_2021_emsc": [("2021-09-27T06:17", 6.0), ("2021-10-12T09:24", 6.4)],
    "mendocino_2024_usgs": [("2024-12-05T18:44", 7.0)],
    "turkiye_2023_emsc": [("2023-02-06T01:17", 7.8)],
    "turkiye_2023_usgs": [("2023-02-06T01:17", 7.8)],
    "turkiye_2023_emsc turkiye_2023_usgs": [("2023-02-06T01:17", 7.8)],
    "turkiye_2023_usgs turkiye_2023_emsc": [("2023-02-06T01:17", 7.8)],
    "world_2022_usgs": [],
}


@pytest.mark.parametrize("feed", MAINSHOCKS)
def test_each_mainshock_is_told_and_stays_the_largest(tmp_path, feed):
    with Playback(tmp_path, *feed.split()) as playback:
        playback.play()

        assert_strong_earthquakes_stood(playback)
        for mainshock in MAINSHOCKS[feed]:
            assert_told_and_still_the_largest(playback, *mainshock)
