"""A large earthquake just outside a region counts in its sequences, and not in the law's alerts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import forecast
from monitor.catalog.geometry import KM_PER_DEGREE, aftershock_radius_km
from monitor.catalog.neighbours import neighbours
from monitor.config import Region
from monitor.demo.run import running
from monitor.times import DAY_US, HOUR_US, MINUTE_US, iso
from tests.helpers.mail import MailServer
from tests.helpers.support import T0_US, as_json, catalog_of, izmit_ending, quake, wait_for

BOX = "latitude = [41, 42]\nlongitude = [12.5, 13.5]"
BOTH = "hears = ['alerts', 'sequences']"


def north_of_the_edge(name, magnitude, km, time_us=T0_US):
    return quake(name, 0, magnitude, 42 + km / KM_PER_DEGREE)._replace(time_us=time_us)


@pytest.mark.parametrize("km", [2, 50])
def test_an_m7_over_the_edge_is_fetched_named_and_in_the_forecast(rig, km):
    with MailServer() as mail:
        url = mail.url("duty@example.org")
        rig.configure(BOX, channel=BOTH, more=f"[channels.duty]\ntype = 'apprise'\nurl = '{url}'")
        rig.service.publish(
            [
                north_of_the_edge("great", 7.0, km, rig.clock() - HOUR_US),
                north_of_the_edge("after", 4.6, -3, rig.clock() - MINUTE_US),
                north_of_the_edge("far", 6.0, 200, rig.clock() - HOUR_US),
            ]
        )

        sent = rig.once()

    (sequence,), (one,) = rig.sequences(), mail.received
    assert sent == ["sequence.opened"]
    assert one.subject.startswith("M 7.0 ")
    assert (sequence["largest_is_outside"], sequence["events"]) == (True, 2)
    assert "outside the region" in sequence["summary"]
    assert sequence["outlook"]["probability"] > 0.66  # in words, "likely"
    assert "far" not in [event.id for event in rig.events()]


def test_a_neighbour_that_its_source_deletes_is_retracted(sqlite_rig):
    rig = sqlite_rig
    rig.configure(BOX, channel=BOTH)
    great = north_of_the_edge("great", 7.0, 50, rig.clock() - HOUR_US)
    rig.service.publish([great, north_of_the_edge("earlier", 2.0, 900, rig.clock() - 9 * HOUR_US)])
    daemon = rig.daemon()
    with running(daemon):
        wait_for(rig.sequences)

        del rig.service.events["great"]

        wait_for(lambda: rig.sequences()[0]["status"] == "retracted")


def test_the_laws_alerts_keep_to_the_bounds(sqlite_rig):
    rig, fitted = sqlite_rig, izmit_ending(sqlite_rig.clock() - HOUR_US, 5)
    rig.configure(BOX)
    rig.service.publish(e._replace(latitude=41.99, longitude=13.0) for e in fitted)
    rig.service.publish([north_of_the_edge("great", 7.0, 2, rig.clock() - MINUTE_US)])

    rig.once()

    assert [alert["status"] for alert in rig.alerts()] == ["firing"]


def test_a_source_that_refuses_the_wide_query_is_still_polled_and_is_asked_again(
    sqlite_rig, caplog
):
    def refuse_wide(exchange):
        if wide := "minmagnitude" in exchange.path:
            exchange.reply(503, "")
        return wide

    rig = sqlite_rig
    rig.configure(BOX)
    rig.service.fault = refuse_wide
    rig.service.publish(
        [
            north_of_the_edge(*one, rig.clock() - HOUR_US)
            for one in (("great", 7.0, 50), ("own", 2.0, -30))
        ]
    )

    rig.once()
    assert ([event.id for event in rig.events()], rig.problems) == (["own"], [])
    assert "around its regions cannot be fetched" in caplog.text

    rig.service.fault = None
    rig.once()
    assert [sequence["largest"]["id"] for sequence in rig.sequences()] == ["great"]


def test_backfill_fetches_the_neighbours_too(sqlite_rig, cli):
    sqlite_rig.configure(BOX)
    sqlite_rig.service.publish([north_of_the_edge("great", 7.0, 50)])

    done = cli("backfill", "--since", iso(T0_US - DAY_US), "--until", iso(T0_US + DAY_US), "--json")

    assert as_json(done)[0]["new"] == 1
    assert [sequence["largest"]["id"] for sequence in sqlite_rig.sequences()] == ["great"]


SHAPES = [
    {"latitude": [41, 42], "longitude": [12.5, 13.5]},
    {"center": [41, 13], "radius_km": KM_PER_DEGREE},
    {"polygon": [[41, 12], [41, 14], [42, 13]]},
]


@given(shape=st.sampled_from(SHAPES), magnitude=st.floats(4.5, 8.5), share=st.floats(0.05, 2))
def test_a_neighbour_is_an_earthquake_whose_area_reaches_the_region(shape, magnitude, share):
    event = north_of_the_edge("a", magnitude, share * float(aftershock_radius_km(magnitude, 20)))

    found = neighbours(catalog_of([event]), Region.model_validate(shape))

    assert len(found) == (share < 1) or abs(share - 1) < 0.02


def test_a_neighbour_across_180_degrees_counts():
    events = catalog_of([quake("a", 0, 7.0, -30, -179.8), quake("b", 0, 7.0, -30, -170)])

    found = neighbours(events, Region(latitude=(-31, -29), longitude=(178, 179.9)))

    assert found.id.tolist() == ["a"]


def test_the_region_gets_only_its_share_of_a_neighbours_aftershocks():
    def expected(km):
        report = forecast(
            [north_of_the_edge("great", 7.0, km)], at=iso(T0_US + 1), region=SHAPES[0]
        )
        return report.row(DAY_US, 4.5).expected_events

    inside, near, far = np.array([expected(km) for km in (-50, 2, 55)])

    assert 0.3 < near / inside < 0.6
    assert 0 < far < near / 10


def test_the_aftershocks_that_are_missing_outside_do_not_calm_the_forecast():
    def probability(**region):
        events = [
            north_of_the_edge("great", 7.0, 30),
            north_of_the_edge("a", 2.5, -5, T0_US + HOUR_US),
        ]
        where = {"near": events[0][2:4], "radius_km": 65, "at": iso(T0_US + 5 * DAY_US)}
        return forecast(events, region=region, **where).row(DAY_US, 4.5).probability

    assert probability(**SHAPES[0]) > 2 * probability()
