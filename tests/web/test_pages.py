"""The pages in a real browser."""

import pytest
from playwright.sync_api import sync_playwright

from monitor.demo.run import running
from tests import faults
from tests.rig import get
from tests.servers import nginx
from tests.support import MARKED_UP, ROOT, blocks, izmit_ending, program, wait_for

LOGIN = {"username": "duty", "password": "secret"}
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(params=[(360, 740), (1280, 800)], ids=["phone", "desktop"])
def page(request):
    path = program("chromium")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=QUIET) as browser,
    ):
        size = dict(zip(("width", "height"), request.param, strict=True))
        yield browser.new_page(viewport=size, http_credentials=LOGIN)


def assert_sound(page):
    page.wait_for_function("() => [...document.images].every(image => image.complete)")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate(
        "[...document.querySelectorAll('.card')].every(c => c.scrollWidth <= c.clientWidth)"
    )


def test_from_an_empty_overview_to_an_alert(sqlite_rig, page):
    rig, requested = sqlite_rig, []
    page.on("request", lambda request: requested.append(request.url))
    place = MARKED_UP + "<script>document.title = 'run'</script>" + "x" * 200
    with running(rig.daemon()) as daemon:
        page.goto(daemon.url)
        assert page.inner_text("h1") == "No alert is firing"
        assert "No earthquake is stored" in page.inner_text("main")
        assert_sound(page)

        rig.service.publish(e._replace(place=place) for e in izmit_ending(rig.clock(), 12))
        wait_for(lambda: len(rig.deliveries("delivered")) == 3)
        page.reload()
        assert page.inner_text("h1") == "1 alert is firing"
        page.locator("img").scroll_into_view_if_needed()
        assert_sound(page)

        page.click(".lead a")
        assert page.inner_text("#summary") == rig.alerts()[1]["summary"]
        box = page.locator("#summary").bounding_box()
        assert box["y"] + box["height"] < page.viewport_size["height"]
        text = page.inner_text("main")
        assert all(
            part in text for part in (place, "chance", "outlook", "track record", "delivered")
        )
        assert page.locator("script, main td.free b").count() == 0
        assert rig.receiver.secret not in page.content()
        assert_sound(page)

        page.click("header a")
        page.click("td a")
        assert "an M 2.2 followed" in page.inner_text(".lead")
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
