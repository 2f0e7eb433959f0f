"""The review state of a solution: kept from each format, and asked for where we poll text."""

import copy
import pickle

import pytest

import monitor
from monitor.sources.full_record import MOST_AT_ONCE
from monitor.times import HOUR_US, MINUTE_US
from tests.helpers import faults
from tests.helpers.agencies import BOX
from tests.helpers.stage import Stage, page, titles
from tests.helpers.support import as_json, quake, real_data, saved

AUTOMATIC = "Still automatic, and may be revised: M 5.9."


@pytest.fixture
def stage(sqlite_rig):
    return Stage(sqlite_rig, region=BOX)


def full_records(stage):
    """Return the queries for single strong events. Small ones are asked for within bounds."""
    return [
        query for query in stage.rig.service.queries if query.keys() == {"starttime", "endtime"}
    ]


def rejecting(stage, rejects):
    """Mark the solutions as rejected in QuakeML alone, as SeisComP does."""
    status = "<evaluationStatus>rejected</evaluationStatus></origin>"
    fault = faults.edited(lambda text: text.replace("</origin>", status))
    stage.rig.service.fault = fault if rejects else None


def test_an_event_is_still_nine_values_and_keeps_its_provenance():
    plain = quake("a", 0)
    event = plain.with_provenance(review="automatic", source="net")

    copies = copy.deepcopy(event), pickle.loads(pickle.dumps(event)), event._replace(id="b")
    copies += (monitor.Catalog.from_events([event])[0], monitor.Event.from_json(event.to_json()))

    assert (len(event), event, event._asdict()) == (9, tuple(plain), plain._asdict())
    assert {(one.review, one.source) for one in copies} == {("automatic", "net")}
    assert (plain.to_json()["review"], plain.to_json()["source"]) == (None, None)


@pytest.mark.parametrize("form", ["quakeml", "geojson", "json"])
def test_a_file_that_we_write_keeps_it(form):
    states = ["automatic", "reviewed", None]
    events = [quake(n, n).with_provenance(review=state) for n, state in enumerate(states)]

    catalog = monitor.read_catalog(saved(events, form))

    assert [event.review for event in catalog] == states
    assert [event.review for event in monitor.from_obspy(monitor.to_obspy(catalog))] == states


@pytest.mark.parametrize(
    ("name", "states"),
    [
        ("responses/usgs_kumamoto_2016.geojson", {"reviewed"}),
        ("responses/usgs_honshu_2024.txt", {None}),
        ("agencies/usgs_status_deleted.csv", {"reviewed"}),
    ],
)
def test_it_is_read_from_real_files(cli, name, states):
    assert {
        event["review"] for event in as_json(cli("events", real_data(name), "--json"))
    } == states


def test_a_message_says_automatic_until_the_solution_is_reviewed(rig):
    stage = Stage(rig, region=BOX)
    stage.publish(main := stage.shock("main", 5.9).with_provenance(review="automatic"))
    (first,) = stage.poll()
    stage.restart()
    on_its_page = page(stage, f"/sequences/{rig.sequences()[0]['id']}")

    stage.publish(main.with_provenance(review="reviewed"))
    silent = stage.poll(times=3)
    (sequence,) = rig.sequences()
    stage.shock("after", 5.6)
    (later,) = stage.poll()

    assert (AUTOMATIC in first.body, "automatic" in on_its_page) == (True, True)
    assert (silent, sequence["largest"]["review"]) == ([], "reviewed")
    assert "automatic" not in later.body


def test_a_rejected_solution_pages_nobody_though_the_text_goes_on_serving_it(stage):
    rejecting(stage, True)
    stage.shock("false", 5.9)
    got = stage.poll(times=3)

    stage.rig.service.fault = faults.in_format("xml", faults.status(500))
    stage.restart()
    got += stage.poll(times=3)

    assert (got, [event.event_type for event in stage.rig.events()]) == ([], ["rejected"])


def test_a_later_rejection_is_corrected_and_so_is_its_undoing(stage):
    stage.publish(stage.shock("main", 5.9).with_provenance(review="automatic"))
    stage.poll(times=3)

    rejecting(stage, True)
    (rejected,) = titles(stage.poll(times=6))
    rejecting(stage, False)

    assert rejected == "Rejected: the M 5.9 near Norcia is now classed as a false detection"
    assert titles(stage.poll(times=20))[0].startswith("M 5.9 near Norcia")


def test_strong_events_are_asked_for_one_by_one_and_ever_more_seldom(stage):
    for n in range(20):
        stage.shock(n, 4.0 + n / 10, ago_us=HOUR_US - n * MINUTE_US)
    stage.poll()
    at_first = len(full_records(stage))

    stage.poll(times=300)

    assert at_first == MOST_AT_ONCE + 1
    assert len({query["starttime"] for query in full_records(stage)}) == 15
    assert len(full_records(stage)) < 150


@pytest.mark.parametrize("fault", [faults.status(400), faults.status(429), faults.web_page])
def test_a_service_without_quakeml_loses_no_earthquake(stage, fault, caplog):
    stage.rig.service.fault = faults.in_format("xml", fault)
    stage.shock("main", 5.9)

    got = stage.poll(times=5)

    assert titles(got) == ["M 5.9 near Norcia"]
    assert caplog.text.count("QuakeML cannot be had") <= 1
