"""The pages in a real browser."""

import json
import re

from monitor.demo import crisis
from monitor.demo.run import running
from monitor.languages import language_codes
from monitor.store.database import DatabaseError
from monitor.store.forecasts import save_issued
from monitor.times import DAY_US, HOUR_US, MINUTE_US
from monitor.web import app, pages
from tests.helpers import faults
from tests.helpers.browser import LOGIN, assert_on_first_screen, assert_sound
from tests.helpers.forecasts import forecast
from tests.helpers.rig import get
from tests.helpers.scorecard_pages import serving_only, with_a_long_record
from tests.helpers.servers import nginx
from tests.helpers.stage import BOX, Stage, address
from tests.helpers.support import MARKED_UP, ROOT, blocks, izmit_ending, quake, wait_for

QUICK_REGION = f"{BOX}\nmodel = 'california'\n"


def test_from_an_empty_overview_to_an_alert(sqlite_rig, page):
    rig, requested = sqlite_rig, []
    page.on("request", lambda request: requested.append(request.url))
    place = MARKED_UP + "<script>document.title = 'run'</script>" + "x" * 200
    with running(rig.daemon()) as daemon:
        wait_for(lambda: get(daemon.url + "/readyz").status_code == 200)
        page.goto(daemon.url)
        assert page.inner_text("h1") == "No sequence is active"
        assert "No earthquake is stored" in page.inner_text("main")
        assert_sound(page)

        rig.service.publish(e._replace(place=place) for e in izmit_ending(rig.clock(), 12))
        wait_for(lambda: len(rig.deliveries("delivered")) == 3)
        page.reload()
        assert page.inner_text("h1") == "1 alert is firing"
        assert_sound(page)

        page.click(".lead a")
        assert "earthquakes fell from M" in page.inner_text("#summary")
        assert_on_first_screen(page, "h1", "#fresh", ".odds")
        text = page.inner_text("main")
        assert all(
            part in text for part in (place, "chance", "outlook", "track record", "delivered")
        )
        assert page.locator("script, main td.free b").count() == 0
        assert rig.receiver.secret not in page.content()
        assert_sound(page)

        page.click("header a")
        page.click("#past-alerts a")
        assert "an M 2.2 followed" in page.inner_text(".lead")
        assert page.inner_text("main").count("Followed the alert; not fitted.") == 1
        assert_sound(page)
    assert all(url.startswith(daemon.url) for url in requested)


def test_behind_the_manuals_proxy_with_a_channel_that_refuses(sqlite_rig, page, tmp_path):
    rig, (location,) = sqlite_rig, blocks("nginx", ROOT / "docs/deployment.md")
    (tmp_path / "foreshock.htpasswd").write_text("{username}:{{PLAIN}}{password}".format(**LOGIN))
    location = location.replace("/etc/nginx", str(tmp_path))
    rig.receiver.fault = faults.status(500)
    rig.service.publish(izmit_ending(rig.clock(), 5))
    with (
        running(rig.daemon()) as daemon,
        nginx(tmp_path, location.replace("http://127.0.0.1:9810", daemon.url)) as proxy,
    ):
        wait_for(lambda: any(delivery.error for delivery in rig.deliveries()))
        assert get(f"{proxy}/foreshock/api/alerts").status_code == 401
        page.goto(f"{proxy}/foreshock")
        assert "Channel hook has refused messages" in page.inner_text("main")
        page.click(".lead a")
        assert "HTTP 500" in page.inner_text("main")
        assert_sound(page)
        page.goto(f"{proxy}/foreshock/alerts/none")
        page.click("main a")
        assert (page.url, page.inner_text("h1")) == (f"{proxy}/foreshock/", "1 alert is firing")


def test_a_crisis_from_the_overview_to_the_printed_bulletin(sqlite_rig, page, cli, tmp_path):
    rig, place = sqlite_rig, "<script>document.title = 'run'</script>" + MARKED_UP + "W" * 200
    line = {"type": "LineString", "coordinates": [[13.1, 42.8], [13.5, 42.4]]}
    (tmp_path / "$x^$ <b>.geojson").write_text(json.dumps(line))
    rig.configure(
        top=f"map_layers = ['{tmp_path}/$x^$ <b>.geojson']", region="timezone = 'Europe/Rome'"
    )
    events = crisis.crisis(rig.clock() - 31 * HOUR_US)
    rig.service.publish(e._replace(place=place) for e in events if e.time_us <= rig.clock())
    with running(rig.daemon()) as daemon:
        (sequence,) = wait_for(rig.sequences)
        page.goto(daemon.url)
        assert page.inner_text("h1") == "1 sequence is active"
        assert_on_first_screen(page, "#fresh", ".lead h2", ".lead .odds")
        assert_sound(page)

        page.click(".lead a")
        assert page.inner_text("h1").startswith("M 6.1, <script>")
        assert "local time" in page.inner_text("#summary")
        assert page.locator("script").count() == 0
        assert page.locator("img[src$='shaking.png']").count() == 1
        assert_on_first_screen(page, "h1", "#fresh", ".odds")
        assert_sound(page)

        page.click("text=Bulletin to print")
        assert "It lapses on" in page.inner_text("#fresh")
        assert_on_first_screen(page, "h1", "#fresh", ".odds")
        assert_sound(page)
        saved = get(page.url + ".html")
        assert "data:image/png" in saved.text

        rig.service.fault = faults.status(500)
        rig.clock.now_us += 2 * DAY_US
        # Until a poll has failed, the page says only that data may be missing.
        wait_for(lambda: "Data are missing" in get(daemon.url).text)
        page.goto(daemon.url)
        assert page.inner_text("h1") == "Data are missing"
        page.click(".lead a")
        assert "has not answered lately" in page.inner_text("main > :first-child")
        assert_sound(page)

    # By the real clock the source is down and the forecast has lapsed: the longest bulletin.
    cli("bulletin", sequence["id"], "--output", tmp_path / "bulletin.html")
    page.goto((tmp_path / "bulletin.html").as_uri())
    printed = page.pdf(prefer_css_page_size=True)
    assert "has lapsed" in page.inner_text("main")
    assert page.locator("script, [href]:not(link)").count() == 0
    assert len(re.findall(rb"/Type /Page\b", printed)) == 1
    assert re.search(rb"/MediaBox \[0 0 59[45]\.\d+ 84[12]\.", printed)
    assert_sound(page)


def test_a_wall_screen_comes_back_and_a_refresh_keeps_the_place(sqlite_rig, page, monkeypatch):
    stage = Stage(sqlite_rig, region=QUICK_REGION)
    monkeypatch.setattr(app, "_RETRY_S", 1)
    monkeypatch.setattr(pages, "REFRESH_S", 2)
    monkeypatch.setattr(pages, "ROWS", 1)
    for name, magnitude in ("main", 6.0), ("larger", 6.5):
        stage.shock(name, magnitude)
        stage.poll()

    def fail(*_):
        raise DatabaseError("it is down")

    with running(stage.rig.daemon()) as daemon:
        with monkeypatch.context() as patch:
            patch.setattr(pages, "change_marks", fail)
            page.goto(daemon.url + address(stage))
            assert page.inner_text("h1") == "The database does not answer."
        page.wait_for_selector("#summary")

        page.click("#messages ~ nav >> text=Older")
        page.wait_for_url(re.compile("skip=1#messages"))
        page.evaluate("window.notReloaded = true")
        page.wait_for_function("() => !window.notReloaded && document.readyState == 'complete'")
        top = page.locator("#messages").bounding_box()["y"]

        assert 0 <= top < page.viewport_size["height"]
        assert page.locator("#messages details p").first.is_visible()


def test_the_longest_bulletin_is_one_page_in_every_language(sqlite_rig, page):
    towns = [
        {"name": f"Località numero {n} " * 3, "latitude": 42, "longitude": 13} for n in range(12)
    ]
    listed = re.sub(r'"(\w+)":', r"\1 =", json.dumps(towns, ensure_ascii=False))
    stage = Stage(sqlite_rig, region=f"{QUICK_REGION}timezone = 'Europe/Rome'\ntowns = {listed}")
    main = stage.shock("main", 7.4, 200, HOUR_US, place="W" * 200, depth_km=94.0)
    stage.publish(main.with_provenance(review="automatic"))
    for n in range(4):
        stage.shock(n, 6.0, 180, n * MINUTE_US)
    stage.poll()
    stage.source_answers(False)
    stage.poll(2 * DAY_US)

    with running(stage.rig.daemon()) as daemon:
        for code in language_codes():
            page.goto(f"{daemon.url}{address(stage)}/bulletin?language={code}")
            assert_sound(page)
            assert page.locator(".warning").count() == 2
            assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1, (
                code
            )
        assert not page.locator("#old").is_visible()
        page.evaluate("document.getAnimations().forEach(animation => animation.finish())")
        assert page.locator("#old").is_visible()


def test_from_the_overview_to_an_empty_scorecard_and_back(sqlite_rig, page):
    sqlite_rig.configure(more="[regions.there]")
    with running(sqlite_rig.daemon()) as daemon:
        page.goto(daemon.url + "/alerts/none")
        page.click("text=Scorecard")
        assert page.inner_text("h1") == "There is no forecast to score"
        assert_sound(page)

        page.click("nav >> text=there")
        assert "for region there" in page.inner_text("#summary")
        page.click("header a")
        assert page.url == daemon.url + "/"


def test_the_page_and_the_report_say_the_same(sqlite_rig, page, cli, tmp_path):
    with_a_long_record(sqlite_rig)
    with sqlite_rig.database.write() as connection:
        save_issued(connection, "<b>gone</b>", [forecast(quake("x", 0, 5.0), 0, "x")], None)
    with serving_only(sqlite_rig) as url:
        page.goto(url + "/record")
        shown = page.locator("h1, .card").all_inner_texts()
        assert "agree with what followed" in shown[0]
        assert "<b>gone</b>" in page.inner_text("#summary")
        assert page.locator("#outcomes-by-size tr").count() == 1 + 4 * 3
        assert_on_first_screen(page, "h1", "#fresh", "#main tr + tr")
        assert_sound(page)

    cli("verify", "--since", "2024-03-01", "--report", tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())

    assert page.locator("h1, .card").all_inner_texts() == shown
    assert "made from 2024-03-01" in page.inner_text("#fresh")
    assert page.locator("script, [href]:not(link), img:not([src^='data:'])").count() == 0
    assert_sound(page)


def test_a_saved_bulletin_warns_if_it_is_opened_after_it_has_lapsed(sqlite_rig, page, tmp_path):
    stage = Stage(sqlite_rig, region=QUICK_REGION)
    stage.shock("main", 6.0)
    stage.poll()
    with running(sqlite_rig.daemon()) as daemon:
        text = get(f"{daemon.url}{address(stage)}/bulletin.html").text
    (path := tmp_path / "saved.html").write_text(text, "utf-8")

    shown = []
    for later_us in (HOUR_US, 25 * HOUR_US):
        page.clock.set_fixed_time((stage.clock() + later_us) / 1e6)
        page.goto(path.as_uri())
        page.wait_for_timeout(200)
        shown.append(page.is_visible("#old"))

    assert shown == [False, True]
