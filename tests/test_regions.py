"""Circles, polygons, event types, and a configuration for any place."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from monitor.catalog.geometry import distance_km
from monitor.catalog.selection import earthquakes
from monitor.clock import system_clock
from monitor.config import Detector, Region, load_config, parse_config
from monitor.config.digests import events_digest
from monitor.demo.run import running
from monitor.detection.advice import left_out, magnitude_warnings
from monitor.errors import InputError
from monitor.fdsn.scope import Scope
from monitor.forecasting.box import Box
from monitor.times import HOUR_US
from tests.providers import FdsnService
from tests.receiver import Receiver
from tests.rig import Process, get
from tests.support import catalog_of, izmit_ending, quake, saved, wait_for

INDUCED = "induced or triggered event"
FIELD = [[-21.42, 64.03], [-21.38, 64.03], [-21.38, 64.05], [-21.42, 64.05], [-21.42, 64.03]]


def written(geometry, name="field.geojson"):
    feature = {"type": "Feature", "properties": {}, "geometry": geometry}
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    return name


def polygon(*rings):
    return {"type": "Polygon", "coordinates": rings}


def square(west, south, side):
    return [[west, south], [west + side, south], [west + side, south + side], [west, south + side]]


def inside(region, positions):
    events = [quake(n, n, 2.0, *position) for n, position in enumerate(positions)]
    return [positions[int(event.id)] for event in earthquakes(catalog_of(events), region)]


@pytest.mark.parametrize("circle", [(64, -21, 1), (-17, 179.9, 80), (60, -180, 900), (88, 5, 400)])
def test_a_circle_holds_what_is_within_its_radius_and_is_polled_whole(circle):
    latitude, longitude, radius_km = circle
    region = Region(center=(latitude, longitude), radius_km=radius_km)
    north, east = np.random.default_rng(0).uniform(-1, 1, (2, 3000)) * radius_km / 80
    north = np.minimum(latitude + north, 90)
    east = (longitude + east / np.cos(np.radians(latitude)) + 180) % 360 - 180
    positions = list(zip(north.tolist(), east.tolist(), strict=True))
    near = distance_km(north, east, latitude, longitude) <= radius_km
    found = inside(region, positions)
    assert found == [positions[row] for row in np.flatnonzero(near)] != []
    assert all(Scope.around([region]).covers(quake(0, 0, 2.0, *place)) for place in found)


def test_a_polygon_crosses_180_degrees():
    region = Region(polygon=[(-20, 178), (-20, -178), (-16, 180)])
    wanted = [(-19, 179), (-19, -179), (-19, 180), (-19, -180), (-20, 178)]
    found = inside(region, [*wanted, (-16.5, 178.5), (-19, 0), (None, None)])
    assert found == wanted


def test_a_file_may_have_holes_and_be_cut_at_180_degrees():
    parts = [[square(176, 0, 4), square(177, 1, 1)], [square(-180, 0, 4)]]
    region = Region(polygon_file=written({"type": "MultiPolygon", "coordinates": parts}))
    found = inside(pickle.loads(pickle.dumps(region)), [(3, 177), (3, -177), (1.5, 177.5), (3, 0)])
    assert found == [(3, 177), (3, -177)]
    assert region.longitude == pytest.approx((176, -176))


def test_a_forecast_has_the_area_of_the_shape():
    regions = Region(center=(64, -21), radius_km=1), Region(polygon=[(0, 0), (0, 1), (1, 0)])
    areas = [Box.of(region, catalog_of([])).area_km2 for region in regions]
    assert areas == pytest.approx([np.pi, 111.195**2 / 2], rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("center = [1, 2]", "both center and radius_km"),
        ("center = [-117, 36]\nradius_km = 1", "latitude comes first"),
        ("center = [1, 2]\nradius_km = 1\nlatitude = [0, 3]", "one shape"),
        ("polygon = []", "three different corners"),
        ("polygon = [[0, 0], [1, 1], [2, 2]]", "one line"),
        ("polygon = [[0, 0], [1, 1], [0, 1], [1, 0]]", "edges cross"),
        ("polygon = [[80, 0], [80, 120], [80, -120]]", "round a pole"),
        ("polygon_file = 'none.geojson'", "none.geojson: No such file"),
        ("event_types = []", "must not be empty"),
    ],
)
def test_a_bad_shape_is_refused_with_its_cause(keys, cause):
    with pytest.raises(InputError, match=f"regions.a.*{cause}"):
        parse_config(f"[regions.a]\n{keys}")


@pytest.mark.parametrize(
    ("geometry", "cause"),
    [
        (polygon(square(500_000, 7_000_000, 2000)), "longitude first"),
        ({"type": "LineString", "coordinates": FIELD}, "needs a Polygon"),
        ({"type": "Polygon", "coordinates": FIELD}, "misshapen"),
        (polygon(FIELD) | {"type": "polygon"}, "not a GeoJSON type"),
        (polygon(FIELD) | {"crs": {"properties": {"name": "EPSG:3057"}}}, "WGS 84"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(geometry, cause):
    with pytest.raises(InputError, match=f"polygon_file: field.geojson: .*{cause}"):
        parse_config(f"[regions.a]\npolygon_file = '{written(geometry)}'")


def test_each_change_of_shape_or_types_is_a_change_of_selection():
    regions = [
        Region(),
        Region(event_types=[INDUCED]),
        Region(center=(1, 1), radius_km=5),
        Region(center=(1, 1), radius_km=6),
        Region(polygon_file=written(polygon(square(0, 0, 3)))),
        Region(polygon_file=written(polygon(square(0, 0, 3), square(1, 1, 1)))),
    ]
    assert len({events_digest("net", region) for region in regions}) == len(regions)
    assert events_digest("net", Region(event_types=["Earthquake"])) == events_digest(
        "net", Region()
    )


def test_the_api_pages_through_a_circle_and_not_its_box(rig):
    rig.configure("center = [42, 13]\nradius_km = 10")
    corner = 42.08, 13.11
    rig.service.publish([quake(n, 600 * n, 2.0, *(corner if n % 8 else ())) for n in range(40)])
    rig.once()
    with running(rig.daemon()) as daemon:
        page = get(daemon.url + "/api/events?region=here&limit=2&offset=2").json()
    assert [event["id"] for event in page] == ["16", "8"]


def test_most_events_left_out_are_counted_by_cause(sqlite_rig, cli):
    events = [quake(n, n, event_type=INDUCED) for n in range(3)]
    events += [quake("far", 5, latitude=0.0), quake("small", 6, 0.5), quake("kept", 7)]
    sqlite_rig.configure("latitude = [41, 43]\nmin_magnitude = 1")
    imported = cli("import", saved(events)).stderr
    checked = cli("check").stderr
    text = (
        "5 of 6 events are left out: 1 outside the region's area; 1 below min_magnitude; "
        f"3 of a type that is not in event_types ({INDUCED}: 3)"
    )
    assert text in imported
    assert text in checked
    assert left_out(catalog_of(events), Region(event_types=["earthquake", INDUCED])) is None


def test_the_log_the_page_and_the_api_say_what_is_left_out(sqlite_rig):
    recent = {"time_us": system_clock() - HOUR_US, "event_type": INDUCED}
    sqlite_rig.service.publish([quake("a", 0)._replace(**recent)])
    daemon = sqlite_rig.start()
    wait_for(lambda: daemon.logged("events_left_out"))
    (region,) = daemon.get("/api/regions").json()
    page = daemon.get("/").text
    assert region["left_out"] == daemon.logged("events_left_out")[0]["detail"]
    assert f"({INDUCED}: 1)" in page
    assert "No earthquake is stored" not in page


def test_settings_far_from_the_magnitudes_bring_warnings():
    sizes = np.random.default_rng(0).exponential(0.43, 500) - 1
    suited = Region(target_magnitude=2.0, detectors=(Detector(max_rms=0.4),))
    blind, far = magnitude_warnings(sizes, Region())
    assert "max_rms" in blind
    assert "target_magnitude 4.5 is far above" in far
    assert list(magnitude_warnings(sizes, suited)) == []
    assert list(magnitude_warnings(sizes + 2.5, Region())) == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--provider USGS", "give the place"),
        ("--center 1 2 --radius-km 3", "--provider"),
        ("--preset italy --provider USGS", "either"),
        ("--provider USG --center 1 2 --radius-km 3", "USGS"),
        ("--provider USGS --center 1 2 --radius-km 3 --timezone Rome", "not a time zone"),
    ],
)
def test_init_writes_nothing_that_would_not_load(cli, options, cause):
    done = cli("init", *options.split(), code=2)
    assert cause in done.stderr
    assert not Path("foreshock.toml").exists()


def test_init_gives_a_wide_box_the_usual_settings(cli):
    cli("init", "--provider", "GEONET", "--latitude", -48, -34, "--longitude", 165, -179)
    region = load_config(Path("foreshock.toml")).regions["local"]
    assert (region.min_magnitude, region.target_magnitude) == (1.5, 4.5)
    assert region.detectors[0].model_dump() == Detector().model_dump()


def test_a_geothermal_field_goes_from_init_to_an_alert_and_a_sequence(cli):
    now_us, rng = system_clock(), np.random.default_rng(1)
    here = {"latitude": 64.04, "longitude": -21.40, "depth_km": 2.0, "event_type": INDUCED}
    sizes = np.minimum(rng.exponential(0.43, 80) - 1, 1.5).round(1).tolist()
    events = [
        quake(n, 0, size)._replace(time_us=now_us - 12 * HOUR_US - n * HOUR_US // 2, **here)
        for n, size in enumerate([2.5, *sizes])
    ]
    falling = izmit_ending(now_us - HOUR_US // 4, 5)
    events += [e._replace(magnitude=round(e.magnitude - 2, 1), **here) for e in falling]
    events.append(events[0]._replace(id="outside", magnitude=3.0, latitude=64.07))
    with FdsnService(catalog_of(events)) as service, Receiver() as receiver:
        place = "--polygon-file", written(polygon(FIELD)), "--timezone", "Atlantic/Reykjavik"
        cli(
            "init",
            "--provider",
            service.url,
            *place,
            "--min-magnitude",
            -1,
            "--event-type",
            INDUCED,
        )
        path = Path("foreshock.toml").absolute()
        path.write_text(f"""{path.read_text()}
            [channels.hook]
            type = "webhook"
            url = "{receiver.url}"
            secret_env = "TEST_SECRET"
            hears = ["alerts", "sequences"]
        """)
        environment = {"FORESHOCK_LISTEN": "127.0.0.1:0", "TEST_SECRET": receiver.secret}
        with Process(path, environment) as daemon:
            wait_for(
                lambda: {"alert.opened", "sequence.opened"} <= {m.type for m in receiver.received}
            )
    (sequence,) = json.loads(cli("sequences", "--json").stdout)
    assert (sequence["largest"]["magnitude"], daemon.logged("events_left_out")) == (2.5, [])
    assert sequence["radius_km"] < 3
