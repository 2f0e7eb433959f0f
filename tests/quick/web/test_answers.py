"""The pages and the API answer what people ask of them."""

import json
import re
from pathlib import Path

import httpx
import pytest

from monitor.demo.run import running
from monitor.errors import InputError
from monitor.times import DAY_US, HOUR_US, MINUTE_US
from tests.helpers.rig import get
from tests.helpers.stage import Stage, address, moved
from tests.helpers.stage import page as text_of
from tests.helpers.support import izmit_ending, swarms

BOX = "latitude = [41.5, 44.5]\nlongitude = [12, 14.5]\nmodel = 'california'\n"
FOREIGN = '<b>Forlì</b> "x" \u202eesrever'


@pytest.fixture
def stage(sqlite_rig):
    return Stage(sqlite_rig, region=BOX)


def test_a_strong_aftershock_is_named_in_the_first_day(stage):
    stage.shock("main", 6.2, ago_us=HOUR_US)
    stage.shock("after", 5.5, ago_us=10 * MINUTE_US)
    stage.poll()

    lead = text_of(stage, "/").partition("Review the last days")[0]

    assert "M 5.5 near Norcia, 11 min ago" in lead
    assert "M 5.5 near Norcia" in text_of(stage, address(stage))
    assert "M 5.5 (13 Mar 11:49)" in text_of(stage, address(stage) + "/bulletin")


def test_the_forecast_after_the_mainshock_stays_in_reach(stage):
    stage.shock("main", 7.0)
    stage.poll(times=1)
    stage.poll(DAY_US, 45)

    assert "2024-03-13 12:01 after the largest" in text_of(stage, address(stage))


def test_an_old_date_has_its_year(stage):
    stage.shock("main", 4.6)
    stage.poll()
    stage.poll(400 * DAY_US)

    assert "13 Mar 2024 11:59 UTC" in text_of(stage, address(stage))


def test_the_review_has_the_last_days_and_what_was_refused(stage):
    stage.shock("night", 4.6)
    stage.person.away = True
    stage.poll()

    review = text_of(stage, "/review")

    assert re.search(r"M 4.6 near Norcia here 2024-03-13 11:59 active", review)
    assert re.search("M 4.6 near Norcia: [^:]* duty pending JSON: HTTP 503", review)


def test_regions_that_share_a_source_do_not_leave_out_each_others_events(stage):
    stage.configure(BOX, more="[regions.far]\nlatitude = [10, 11]\nlongitude = [12, 13]")
    stage.publish(*swarms(1, 40, HOUR_US, stage.clock() - 2 * HOUR_US))
    stage.poll()

    assert "left out" not in text_of(stage, "/")


def test_a_merged_sequences_bulletin_leads_to_the_one_that_goes_on(stage):
    stage.shock("first", 5.0)
    stage.shock("second", 5.1, 45, -MINUTE_US)
    stage.poll(times=2)
    stage.shock("between", 6.8, 22)
    stage.poll()
    (merged,) = (s for s in stage.rig.sequences() if s["status"] == "merged")

    with running(stage.rig.daemon()) as daemon:
        html = get(f"{daemon.url}/sequences/{merged['id']}/bulletin").text

    assert f'href="../{merged["merged_into"]}/bulletin"' in html
    assert f"https://example.org/sequences/{merged['merged_into']}" in html


def test_head_bad_addresses_and_bare_dates(stage):
    stage.shock("main", 3.0)
    stage.poll()
    with running(stage.rig.daemon()) as daemon:
        head = httpx.head(daemon.url + "/healthz", trust_env=False)
        bad = [
            get(daemon.url + path) for path in ("/?skip=abc", "/sequences/a/bulletin?language=x")
        ]
        until = [get(f"{daemon.url}/api/events?until={t}") for t in (20261220, 20240301, 2026)]
        document = get(daemon.url + "/openapi.json").json()

    assert (head.status_code, head.content) == (200, b"")
    assert {(r.status_code, r.headers["Content-Type"][:9]) for r in bad} == {(422, "text/html")}
    assert [len(r.json()) if r.is_success else r.status_code for r in until] == [1, 0, 422]
    ours = {
        n: s for n, s in document["components"]["schemas"].items() if "ValidationError" not in n
    }
    fields = ((n, *field) for n, s in ours.items() for field in s.get("properties", {}).items())
    assert [(name, key) for name, key, field in fields if "description" not in field] == []


def test_the_maps_and_the_earthquakes_are_served_as_geojson(stage):
    stage.shock("main", 6.0, place=FOREIGN)
    stage.poll()
    with running(stage.rig.daemon()) as daemon:
        url = f"{daemon.url}/api{address(stage)}/map.geojson"
        reply, points = get(url), get(url + "?layer=earthquakes").json()["features"]
        missing = get(f"{daemon.url}/api/sequences/none/map.geojson")

    by_layer = {}
    for feature in reply.json()["features"]:
        by_layer.setdefault(feature["properties"]["layer"], []).append(feature["properties"])
    assert (reply.headers["Content-Type"], missing.status_code) == ("application/geo+json", 404)
    assert [point["properties"]["place"] for point in points] == ['<b>Forlì</b> "x" esrever']
    (sequence,) = stage.rig.sequences()
    assert (
        sum(c["probability"] for c in by_layer["forecast"]) > sequence["watch"]["probability"] / 2
    )
    norcia = max(
        r["probability"] for r in sequence["forecast"]["towns"][15:30] if r["intensity"] == 6
    )
    assert max(c["probability_vi"] for c in by_layer["shaking"]) == pytest.approx(norcia, rel=0.2)


def test_the_law_can_be_turned_off(stage, cli):
    stage.configure("detectors = []")
    *falling, last = izmit_ending(stage.clock(), 6)
    stage.publish(*falling, moved(last, later_s=1, id="main", magnitude=6.0), last)

    (got,) = stage.poll()

    assert (stage.rig.alerts(), "foreshock law" in got.body) == ([], False)
    assert "law's alerts" not in text_of(stage, address(stage))
    assert "no detector" in cli("backtest", code=2).stderr
    assert json.loads(cli("check", "--json").stdout)


@pytest.mark.parametrize(("depth_km", "is_named"), [(10.0, True), (130.0, False)])
def test_events_75_days_after_a_deep_m5_are_not_called_its_aftershocks(
    sqlite_rig, depth_km, is_named
):
    stage = Stage(sqlite_rig, region="model = 'california'")
    falling = izmit_ending(stage.clock() + 75 * DAY_US, 6)
    main = moved(falling[0], id="main", magnitude=5.0, depth_km=depth_km)
    stage.publish(main._replace(time_us=stage.clock() - MINUTE_US))
    stage.poll()
    stage.publish(*falling)
    stage.poll(75 * DAY_US)

    (alert,) = stage.rig.alerts()
    assert ("probably its aftershocks" in str(alert["fit"]["warnings"])) == is_named


def test_an_operator_can_add_to_the_bulletin_and_a_mistake_costs_nothing(stage):
    stage.shock("main", 6.0)
    stage.poll()
    stage.rig.path.write_text(f"bulletin_template = 'a.html'\n{stage.rig.path.read_text()}")
    stage.rig.reload()
    shown = []

    for name, block in ("a", "<p>Institute of {{ '<b>' }}</p>"), ("b", "{{ no.such }}"):
        own = '{% extends "bulletin.html" %}{% block institute %}' + block + "{% endblock %}"
        Path(f"{name}.html").write_text(own)
        stage.rig.config = stage.rig.config.model_copy(
            update={"bulletin_template": Path(f"{name}.html").absolute()}
        )
        shown.append(text_of(stage, address(stage) + "/bulletin?language=es"))

    assert ["Institute of <b>" in text for text in shown] == [True, False]
    assert all("Boletín sísmico" in text for text in shown)
    stage.rig.config = stage.rig.config.model_copy(update={"bulletin_template": Path("none")})
    with pytest.raises(InputError, match="bulletin_template: none"):
        stage.rig.daemon()
