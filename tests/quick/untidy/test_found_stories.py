"""Stories that the random untidy feed has found. The reader must end up believing the truth."""

import pytest

from tests.helpers.untidy_feed import UntidyFeed

# The tolerances of docs/messages.md. A message gives whole minutes, and here whole kilometres.


def test_a_throttled_message_is_not_carried_past_a_correction_under_another_sequence(monkeypatch):
    """Two sequences merge and part again while the receiver is away."""
    monkeypatch.setattr("tests.helpers.untidy_feed.note", print)
    feed, strike = UntidyFeed(more=""), UntidyFeed.an_earthquake_strikes
    strike(feed, size=4.6, site_km=10, error=(0, 0, 0), late=False)
    feed.time_passes(minutes=121)
    strike(feed, size=5.5, site_km=40, error=(0.4, 20, 0), late=False)
    feed.time_passes(minutes=121)
    strike(feed, size=4.6, site_km=90, error=(0, 2, 0.8), late=False)
    feed.time_passes(minutes=16)
    feed.an_earthquake_gets_a_second_id(number=1, error=(-0.4, 20, 8))
    feed.time_passes(minutes=61)
    feed.the_receiver_stops_or_starts()
    feed.an_earthquake_gets_a_second_id(number=1, error=(0.2, 5, -1))
    strike(feed, size=5.3, site_km=0, error=(-0.4, -8, 1), late=False)
    strike(feed, size=4.5, site_km=40, error=(-1.2, 0, -3), late=False)
    strike(feed, size=4.6, site_km=0, error=(0.4, 20, 1), late=False)

    feed.teardown()  # it checks what the reader believes


@pytest.mark.parametrize("is_alone", [False, True])
@pytest.mark.parametrize("error_mag", [0, 0.4])
def test_a_far_solution_of_a_stand_in_is_corrected(monkeypatch, is_alone, error_mag):
    """The source first puts the earthquake 200 km away, so people hear of it twice."""
    monkeypatch.setattr("tests.helpers.untidy_feed.note", print)
    feed = UntidyFeed(more="")
    feed.only_the_fallback_ever_has_an_earthquake(size=4.9, site_km=300, is_pushed=False)
    if not is_alone:
        feed.a_false_event_appears(size=5.3, site_km=90)
    feed.time_passes(minutes=6)
    feed.a_solution_is_revised_or_arrives_late(number=0, error=(0, -200, 1), new_id=False)
    feed.time_passes(minutes=16)
    feed.a_solution_is_revised_or_arrives_late(number=0, error=(error_mag, -8, 0), new_id=False)

    feed.teardown()  # it checks what the reader believes
