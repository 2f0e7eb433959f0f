"""The pages in a real browser."""

import json
import re

from monitor.demo import crisis
from monitor.demo.run import running
from monitor.times import DAY_US, HOUR_US
from tests import faults
from tests.rig import get
from tests.servers import nginx
from tests.support import MARKED_UP, ROOT, blocks, izmit_ending, wait_for
from tests.web.browser import LOGIN, assert_on_first_screen, assert_sound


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
