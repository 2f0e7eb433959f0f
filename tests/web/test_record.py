"""The scorecard's page, JSON and report, from the real server and in a real browser."""

from concurrent.futures import ThreadPoolExecutor

from prometheus_client import CollectorRegistry

from monitor.demo.run import running
from monitor.store.forecasts import save_issued
from monitor.store.tables import forecasts
from monitor.times import DAY_US, HOUR_US
from monitor.web.app import create_app
from monitor.web.conditions import ConditionsCache
from monitor.web.record_routes import QUICK_FORECASTS, RENEW_AFTER_US, TOO_OLD_US
from monitor.web.server import serving
from monitor.web.views import Views
from tests.daemon.test_sequences import shock
from tests.evaluation.forecasts import forecast, simulated, store
from tests.rig import get
from tests.support import T0_US, as_json, quake, wait_for
from tests.web.browser import assert_on_first_screen, assert_sound


def serving_only(rig):
    """Run the daemon's server without its polls, which would withdraw the made-up events."""
    views = Views(rig.config, rig.database, rig.clock, ConditionsCache(rig.config))
    return serving(create_app(views, CollectorRegistry()), "127.0.0.1:0")


def with_a_long_record(rig):
    events, issued = simulated(0)
    rig.clock.now_us = T0_US + 500 * DAY_US
    store(rig, events, issued, rig.clock())
    return issued


def test_the_api_gives_what_verify_prints_and_follows_the_store(rig, cli):
    shock(rig, "main", 6.0)
    with running(rig.daemon()) as daemon:
        url = daemon.url + "/api/record"
        wait_for(rig.sequences)
        assert get(url).json()["left_out"]["unfinished"] == 21

        shock(rig, "second", 5.2, HOUR_US)
        rig.clock.now_us += DAY_US
        wait_for(lambda: any(row["observed"] for row in get(url).json()["rows"]))
        wait_for(lambda: get(url).json() == as_json(cli("verify", "--json")))
        wait_for(
            lambda: get(url, headers={"If-None-Match": get(url).headers["ETag"]}).status_code == 304
        )
        assert get(url + "?region=here").json()["regions"] == ["here"]
        assert (
            get(url + "?region=<b>").status_code
            == get(daemon.url + "/record?region=x").status_code
            == 404
        )
        assert "/api/record" in get(daemon.url + "/openapi.json").json()["paths"]


def test_a_long_record_is_served_at_once_and_renewed_behind(sqlite_rig):
    rig = sqlite_rig
    count = len(with_a_long_record(rig))
    assert count > QUICK_FORECASTS

    def add(name):
        with rig.database.write() as connection:
            save_issued(connection, "here", [forecast(quake(name, 0, 5.0, 10), 0, name)], None)

    with serving_only(rig) as url, ThreadPoolExecutor(4) as visitors:
        url += "/api/record"
        first = list(visitors.map(get, [url] * 4))
        assert {reply.json()["issued"] for reply in first} == {count}

        add("new")
        rig.clock.now_us += RENEW_AFTER_US
        behind = get(url)
        assert behind.json()["issued"] == count
        assert behind.headers["Last-Modified"] == first[0].headers["Last-Modified"]
        wait_for(lambda: get(url).json()["issued"] == count + 1)

        add("newer")
        rig.clock.now_us += TOO_OLD_US
        assert get(url).json()["issued"] == count + 2


def test_a_scorecard_that_fails_is_a_503_and_spares_the_other_pages(sqlite_rig):
    store(sqlite_rig, [], [forecast(quake("main", 0, 6.0))], sqlite_rig.clock())
    with sqlite_rig.database.write() as connection:
        connection.execute(forecasts.update().values(body="{}"))

    with serving_only(sqlite_rig) as url:
        codes = [get(url + path).status_code for path in ("/record", "/api/record", "/")]

    assert codes == [503, 503, 200]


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
