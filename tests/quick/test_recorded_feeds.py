"""Short plays of real feeds, with the defaults. The release check plays them whole."""

from monitor.config.presets import preset_text
from monitor.times import HOUR_US
from tests.helpers.recorded import Playback, assert_told_and_still_the_largest


def test_the_vrancea_preset_counts_all_32_earthquakes_of_ten_quiet_weeks(tmp_path):
    with Playback(tmp_path, "romania_2023_emsc", settings=preset_text("vrancea")) as playback:
        messages = playback.play(longest_step_us=12 * HOUR_US)

        assert len(playback.earthquakes()) == 32
        assert playback.services["emsc"].formats_asked_for() == {"json"}
    assert [got.title.partition(" near")[0] for got in messages] == ["M 4.6", "Sequence ended"]


def test_notos_mainshock_stays_when_its_type_becomes_ue(tmp_path):
    with Playback(tmp_path, "noto_2024_emsc", since="2023-12-31") as playback:
        playback.play(until="2024-01-03")

        assert_told_and_still_the_largest(playback, "2024-01-01T07:10", 7.5)


def test_a_recorded_fallback_tells_the_m7_5_that_falls_in_a_gap_of_the_source(tmp_path):
    feeds = "turkiye_2023_emsc", "turkiye_2023_usgs"
    with Playback(tmp_path, *feeds, since="2023-02-06T09:00") as playback:
        *_, last = playback.play(until="2023-02-06T10:45")

        assert playback.services["usgs"].formats_asked_for() == {"geojson"}
    assert last.title.startswith("M 7.5 near Ekinözü (largest so far M 7.8)")
    assert "From the fallback usgs: M 7.5." in last.body
