"""Maps, layers, caches and paging, without a browser."""

import io
import json
import threading

import numpy as np
import pytest
from PIL import Image

from monitor.catalog import Event
from monitor.catalog.geometry import distance_km
from monitor.child import Child
from monitor.demo import crisis
from monitor.demo.run import running
from monitor.errors import InputError
from monitor.figures.layers import Layer, read_layers
from monitor.figures.maps import Map, View
from monitor.store.outbox import enqueue
from monitor.times import DAY_US, HOUR_US
from monitor.web import pages
from monitor.web.conditions import ConditionsCache
from tests.helpers.mail import MailServer
from tests.helpers.rig import get
from tests.helpers.support import izmit_ending, unwrapped, wait_for


def is_land(drawn, picture, latitude, longitude):
    x, y = drawn.figure.transFigure.inverted().transform(
        drawn.axes.transData.transform((longitude, latitude))
    )
    red, _, blue, _ = picture.getpixel((x * picture.width, (1 - y) * picture.height))
    return red > blue


def test_a_map_across_180_degrees_has_land_and_sea_on_both_sides():
    drawn = Map(View.around(np.array([63, 70]), np.array([172, -172])))

    picture = Image.open(io.BytesIO(drawn.png()))

    assert is_land(drawn, picture, 67.6, 177)
    assert is_land(drawn, picture, 67.3, 182.5)
    assert not is_land(drawn, picture, 63.4, 183)


def test_a_field_2_km_wide_has_a_scale_and_distinct_degrees_and_its_labels_stay_text():
    fault = Layer(r"_$\nonsense$", [np.array([[-117.81, 36.02], [-117.79, 36.04]])])
    drawn = Map(View(36.03, -117.80, 1), [fault])

    drawn.png()

    ticks = [label.get_text() for label in drawn.axes.get_xticklabels()]
    assert len(set(ticks)) == len(ticks) > 1
    assert "0.5 km" in [text.get_text() for text in drawn.axes.texts]
    assert [text.get_text() for text in drawn.figure.legends[0].texts] == [r"$\nonsense$"]


def test_every_type_of_geometry_is_read(tmp_path):
    ring = [[179, 0], [-179, 0, 5], [-179, 1], [179, 0]]
    shapes = {"Point": [1, 2], "MultiPoint": ring[:2], "LineString": ring}
    shapes |= {"MultiLineString": [ring], "Polygon": [ring], "MultiPolygon": [[ring], [ring]]}
    geometries = [None, *({"type": kind, "coordinates": value} for kind, value in shapes.items())]
    features = [{"type": "Feature", "geometry": geometry} for geometry in geometries]
    (tmp_path / "a.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )

    (layer,) = read_layers([tmp_path / "a.json"])

    assert [len(shape) for shape in layer.shapes] == [1, 1, 1, 4, 4, 4, 4, 4]
    assert layer.shapes[3][:, 0].tolist() == [179, 181, 181, 179]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "No such file"),
        ("<kml>", "not JSON"),
        ("[1]", "not valid GeoJSON"),
        ('{"type": "Polygon", "coordinates": [1, 2]}', "not valid GeoJSON"),
        ('{"type": "Point", "coordinates": [350000, 4700000]}', "in degrees"),
        ('{"type": "FeatureCollection", "features": []}', "no point, line or polygon"),
    ],
)
def test_a_bad_layer_is_refused_at_the_start(sqlite_rig, text, cause):
    if text:
        sqlite_rig.path.with_name("faults.json").write_text(text)
    sqlite_rig.configure(top="map_layers = ['faults.json']")

    with pytest.raises(InputError, match=rf"map_layers: .*faults.json: .*{cause}"):
        sqlite_rig.daemon()


def counted(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(a) or real(*a, **k))
    return calls


def test_only_what_has_changed_is_drawn_again(sqlite_rig, monkeypatch):
    rig, events = sqlite_rig, crisis.crisis(sqlite_rig.clock() - 10 * HOUR_US)
    rig.service.publish(past := [e for e in events if e.time_us <= rig.clock()])
    drawn, rendered = counted(monkeypatch, Child, "call"), counted(monkeypatch, pages, "render")
    with running(rig.daemon()) as daemon:
        page = f"{daemon.url}/sequences/{wait_for(rig.sequences)[0]['id']}"
        daemon.upkeep()
        daemon.cycle(daemon.pollers[0])
        urls = page, page + "/map.png"

        first = [get(url) for url in urls]
        again = [get(url) for url in urls]
        tags = [{"If-None-Match": reply.headers["ETag"]} for reply in first]
        kept = [get(url, headers=tag) for url, tag in zip(urls, tags, strict=True)]
        counts = len(rendered), len(drawn)
        rig.service.publish([past[-1]._replace(id="large", time_us=rig.clock(), magnitude=6.4)])
        daemon.cycle(daemon.pollers[0])
        changed = [get(url, headers=tag) for url, tag in zip(urls, tags, strict=True)]

    assert counts == (1, 1)
    assert [reply.content for reply in again] == [reply.content for reply in first]
    assert [reply.status_code for reply in (*kept, *changed)] == [304, 304, 200, 200]
    assert "M 6.4" in changed[0].text


def test_a_figure_that_hangs_does_not_hold_up_the_mail(sqlite_rig, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr("monitor.figures.alert.alert_png", lambda alert: release.wait(60) and b"x")
    with MailServer() as server:
        url = server.url("duty@example.org")
        sqlite_rig.configure(more=f"[channels.mail]\ntype = 'apprise'\nurl = '{url}'")
        sqlite_rig.service.publish(izmit_ending(sqlite_rig.clock(), 5))

        sqlite_rig.once()
        release.set()

    assert [mail.has_figure for mail in server.received] == [False]


def test_a_large_earthquake_with_no_sequence_yet_leads_the_overview(sqlite_rig, monkeypatch):
    monkeypatch.setattr("monitor.web.views.list_sequences", lambda *_: [])
    sqlite_rig.service.publish(crisis.crisis(sqlite_rig.clock() - crisis.LENGTH_US))
    with running(sqlite_rig.daemon()) as daemon:
        wait_for(sqlite_rig.sequences)

        text = get(daemon.url).text

    assert '<h1 class="">M 6.1' in unwrapped(text)


def test_earlier_forecasts_are_set_against_the_earthquakes_of_their_day(sqlite_rig):
    rig, events = sqlite_rig, crisis.crisis(sqlite_rig.clock() - 10 * HOUR_US)
    rig.service.publish(e for e in events if e.time_us <= rig.clock())
    rig.once()
    (then,) = rig.sequences()
    rig.clock.now_us += 2 * DAY_US
    rig.service.publish(e for e in events if e.time_us <= rig.clock())
    with running(rig.daemon()) as daemon:
        daemon.cycle(daemon.pollers[0])
        views = pages.Views(rig.config, daemon.database, rig.clock, ConditionsCache(rig.config))

        values = rig.query(lambda c: pages.sequence_values(views, c, rig.sequences()[0]["id"], 0))

    newest, oldest = values["outcomes"]  # none was issued just after the largest
    assert newest.issued.issued_us == rig.clock()
    centre = then["latitude"], then["longitude"]
    near = [e for e in events if distance_km(e.latitude, e.longitude, *centre) <= then["radius_km"]]
    day = [e.magnitude for e in near if 0 < e.time_us - oldest.issued.at_us <= DAY_US]
    assert (oldest.small_events, oldest.strong_events) == (len(day), sum(m >= 4.5 for m in day))
    assert (oldest.complete, newest.complete) == (True, False)


def test_long_histories_come_in_pages(rig):
    rig.service.publish(izmit_ending(rig.clock(), 5))
    rig.once()
    (alert,), message = rig.alerts(), json.loads(rig.receiver.received[0].body)
    with rig.database.write() as connection:
        for _ in range(44):
            enqueue(connection, message | {"type": "alert.updated"}, [], False)
    with running(rig.daemon()) as daemon:
        url = f"{daemon.url}/api/alerts/{alert['id']}"

        whole, parts, query = get(url).json(), [], "?limit=20"
        while query:
            reply = get(url + query)
            parts.append(reply.json())
            query = reply.links.get("next", {}).get("url")
        shown = [get(f"{daemon.url}/alerts/{alert['id']}?skip={n}").text for n in (0, 40)]

    assert [len(part["history"]) for part in parts] == [20, 20, 5]
    assert [m for part in parts[::-1] for m in part["history"]] == whole["history"]
    assert [len(part["deliveries"]) for part in parts] == [0, 0, 1]
    assert [(text.count(": updated."), ">Older<" in text) for text in shown] == [
        (20, True),
        (4, False),
    ]


def test_a_swarm_too_small_for_a_sequence_does_not_look_calm(sqlite_rig):
    rig, now_us = sqlite_rig, sqlite_rig.clock()
    rig.configure(region="center = [42.3, 13.4]\nradius_km = 30\nwatch.min_probability = 0.5")
    older = Event("older", now_us - 5 * DAY_US, 42.3, 13.4, 9, 4.4, place="Here")
    rig.service.publish([older, older._replace(id="new", time_us=now_us - HOUR_US, magnitude=4.3)])
    rig.once()
    with running(rig.daemon()) as daemon:
        text, picture = get(daemon.url).text, get(daemon.url + "/regions/here/map.png")

    assert ">The probability is above usual</h1>" in text
    assert "M 4.3, Here</b>, 60 min ago" in unwrapped(text)
    assert picture.content.startswith(b"\x89PNG")
