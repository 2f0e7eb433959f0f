"""Whatever a live feed does, a reader of one person's messages ends up believing the truth."""

import os

import pytest
from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.helpers.untidy_feed import UntidyFeed


def test_a_reader_ends_up_believing_the_truth():
    rounds = int(os.environ.get("FORESHOCK_FEED_ROUNDS", 10))
    options = {"stateful_step_count": 25, "phases": [Phase.generate]}  # shrinking takes minutes

    run_state_machine_as_test(UntidyFeed, settings=settings(max_examples=rounds, **options))


def test_an_id_that_is_used_again_joins_the_twin_that_is_still_listed():
    feed = UntidyFeed()
    feed.an_earthquake_strikes(size=4.5, site_km=300, error=(0.2, 0, -3), late=False)
    feed.an_earthquake_strikes(size=6.6, site_km=300, error=(-0.4, 0, 0), late=False)
    feed.an_earthquake_strikes(size=5.3, site_km=300, error=(0, 3, 0), late=False)
    feed.an_earthquake_gets_a_second_id(number=2, error=(0.2, 5, -1))
    feed.an_id_is_used_again(number=2)

    sizes = [event.magnitude for event in feed.stage.rig.events() if event.magnitude > 4]
    assert sizes == [4.7, 6.2, 5.3]
    feed.teardown()


def test_a_second_id_that_was_lost_does_not_count_for_ever():
    feed = UntidyFeed()
    feed.an_earthquake_strikes(size=5.5, site_km=300, error=(0.4, 20, 0), late=False)
    feed.the_source_loses_or_restores_its_database()
    feed.an_earthquake_gets_a_second_id(number=0, error=(-0.4, 20, 8))
    feed.the_source_loses_or_restores_its_database()
    feed.the_source_loses_or_restores_its_database()

    feed.teardown()

    assert [quake.magnitude for quake in feed.readers[0].quakes] == [5.5]


def test_a_new_earthquake_under_the_title_of_a_correction_has_its_place():
    feed = UntidyFeed()
    feed.a_false_event_appears(size=6.6, site_km=40)
    feed.only_the_fallback_ever_has_an_earthquake(size=5.5, site_km=90, is_pushed=True)
    feed.the_source_loses_or_restores_its_database()
    feed.the_receiver_stops_or_starts(number=1)
    feed.the_source_loses_or_restores_its_database()
    feed.an_earthquake_strikes(size=5.9, site_km=90, error=(0, 0, 0), late=True)
    feed.a_false_event_is_taken_back(as_blast=False)

    feed.teardown()

    assert {(q.magnitude, q.north_km) for q in feed.readers[1].quakes} == {(5.5, 90), (5.9, 90)}


def test_a_fallback_takes_over_from_a_solution_that_has_long_been_gone():
    feed = UntidyFeed()
    feed.only_the_fallback_ever_has_an_earthquake(size=5.5, site_km=40, is_pushed=True)
    feed.an_earthquake_gets_a_second_id(number=0, error=(-0.4, 20, 8))
    feed.only_the_fallback_ever_has_an_earthquake(size=5.5, site_km=40, is_pushed=True)
    feed.an_id_is_used_again(number=1)

    feed.teardown()

    assert [quake.magnitude for quake in feed.readers[0].quakes] == [5.5, 5.5]


def test_an_earthquake_that_takes_the_id_of_its_duplicate_is_not_told_again():
    feed = UntidyFeed()
    feed.only_the_fallback_ever_has_an_earthquake(size=6.6, site_km=300, is_pushed=False)
    feed.an_earthquake_is_reviewed_and_its_ids_are_merged(number=0, keeps=0)
    feed.an_earthquake_gets_a_second_id(number=0, error=(-0.4, 20, 8))
    feed.an_earthquake_is_reviewed_and_its_ids_are_merged(number=0, keeps=-1)

    feed.teardown()

    assert [quake.magnitude for quake in feed.readers[0].quakes] == [6.6]


def test_a_stand_in_that_a_district_names_under_the_sources_id_is_not_told_again():
    feed = UntidyFeed()
    feed.only_the_fallback_ever_has_an_earthquake(size=6.0, site_km=10, is_pushed=False)
    feed.only_the_fallback_ever_has_an_earthquake(size=5.9, site_km=90, is_pushed=False)
    feed.a_solution_is_revised_or_arrives_late(number=1, error=(0, 20, -3), new_id=True)

    feed.teardown()

    assert sorted(quake.magnitude for quake in feed.readers[0].quakes) == [5.9, 6.0]


@pytest.mark.parametrize("error", [(0, 0, 0), (1.2, 20, 0)])
def test_a_large_earthquake_with_two_ids_and_a_disputed_size_counts_once(error):
    feed = UntidyFeed()
    feed.an_earthquake_strikes(size=6.6, site_km=90, error=error, late=False)
    feed.the_fallback_has_or_revises_a_solution(number=0, error=(0.7, -60, 2), is_pushed=False)
    feed.an_earthquake_gets_a_second_id(number=0, error=(0.2, 5, -1))
    feed.sources_stop_or_start(names=["net", "emsc"])
    feed.an_id_is_used_again(number=0)

    feed.teardown()

    assert [quake.magnitude for quake in feed.readers[0].quakes] == [6.6]


def test_a_late_word_of_a_duplicate_gives_its_original_as_it_is_now():
    feed = UntidyFeed()
    feed.an_earthquake_strikes(size=5.5, site_km=40, error=(0.2, 0, -3), late=False)
    feed.an_earthquake_gets_a_second_id(number=0, error=(-0.4, 20, 8))
    feed.time_passes(minutes=61)
    feed.the_receiver_stops_or_starts(number=1)
    feed.served[feed.real[0]].pop()
    feed.poll(times=3)
    feed.a_solution_is_revised_or_arrives_late(number=0, error=(-0.2, 0, -3), new_id=False)

    feed.teardown()

    assert len(feed.readers[1].quakes) == 1
