"""A false earthquake stops at the seismologist: with the real daemon, a browser and a drill."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from monitor.clock import system_clock
from tests.helpers.browser import assert_on_first_screen, assert_sound
from tests.helpers.held import HOSTILE, Held, link_in
from tests.helpers.rig import get
from tests.helpers.servers import nginx
from tests.helpers.stage import BOX, Person
from tests.helpers.support import ROOT, blocks, foreshock, quake, wait_for


def test_a_false_m69_is_corrected_noted_and_released_across_a_kill(rig):
    duty, officer = (rig.enter_context(Person(system_clock)) for _ in range(2))
    rig.configure(
        BOX,
        top="public_url = 'https://example.org'",
        more=f"[channels.duty]\ntype = 'apprise'\nurl = '{duty.address}'\n"
        f"[channels.civil]\ntype = 'apprise'\nurl = '{officer.address}'\n"
        "release = { by = 'duty', after = 'never' }",
    )
    rig.service.publish([quake("false", 0, 6.9, 42.8, 13.1)._replace(time_us=system_clock())])
    first = rig.start()
    wait_for(lambda: len(duty.got) == 2 and not rig.deliveries("pending"))
    first.popen.kill()
    first.popen.wait()
    (sequence,), signed = rig.sequences(), ("--config", rig.path, "--by", "Duty")

    foreshock("correct", "false", "--magnitude", 5.4, "--reason", "a clipped station", *signed)
    second = rig.start()
    wait_for(lambda: len(duty.got) == 3)
    foreshock("note", sequence["id"], "No damage is reported.", *signed)
    before = list(officer.got)
    foreshock("release", sequence["id"], *signed)
    wait_for(lambda: officer.got and len(duty.got) == 4)
    time.sleep(2.5)  # for any message that should not come

    assert sorted(got.title.split(" near ")[0] for got in duty.got) == [
        "Corrected by the operator from M 6.9 to M 5.4",
        "M 6.9",
        "Released to civil: M 5.4",
        "Waiting for your release to civil: M 6.9",
    ]
    (got,) = officer.got
    assert (before, got.title[:5], "6.9" in got.text) == ([], "M 5.4", False)
    assert "No damage is reported." in got.body
    review = second.get("/review").text
    assert all(act in review for act in ("corrected", "wrote a note on", "released the message"))
    assert link_in(duty.got)[-32:] not in first.log_text() + second.log_text()


def test_a_message_is_stopped_and_another_released_behind_the_manuals_proxy(
    sqlite_rig, page, tmp_path
):
    stage, (location,) = Held(sqlite_rig), blocks("nginx", ROOT / "docs/deployment.md")
    (tmp_path / "foreshock.htpasswd").write_text("nobody:{PLAIN}knows")
    location = location.replace("/etc/nginx", str(tmp_path))
    main = stage.shock("main", 6.9, place=HOSTILE)
    with (
        stage.replica() as url,
        nginx(tmp_path, location.replace("http://127.0.0.1:9810", url)) as proxy,
    ):
        page.goto(first := f"{proxy}/foreshock{link_in(stage.poll())}")
        assert_sound(page)
        assert_on_first_screen(page, "h1", "#words h2")
        page.fill("[name=reason]", HOSTILE)
        page.press("[name=reason]", "Enter")
        assert page.locator("#outcome").count() == 0, "Enter must decide nothing"
        page.click("text=Stop")
        assert page.inner_text("#outcome").startswith("It is stopped.")
        assert page.goto(first).status == 404

        stage.publish(main._replace(magnitude=5.4))
        page.goto(f"{proxy}/foreshock{link_in(stage.poll(times=2))}")
        stage.shock("larger", 5.9)
        stage.poll()
        page.click("button:text('Send')")
        assert "a larger earthquake has come" in page.inner_text("#outcome")
        assert (page.inner_text("#words h2")[:5], stage.officer.got) == ("M 5.9", [])
        assert_sound(page)
        page.fill("[name=name]", "<b>Duty</b>")
        page.click("button:text('Send')")
        assert page.inner_text("#outcome").startswith("It is released.")
        stage.poll()

        assert get(f"{proxy}/foreshock/review").status_code == 401
        assert get(f"{proxy}/foreshock/release/..%2Freview").status_code in (401, 404)
        page.goto(f"{url}/review")
        assert_sound(page)
        assert all(text in page.inner_text("#acts") for text in (HOSTILE, "<b>Duty</b>"))
    assert [got.title[:5] for got in stage.officer.got] == ["M 5.9"]


@pytest.mark.parametrize("does", ["send", "stop"])
def test_a_drill_practises_a_release(sqlite_rig, page, does):
    sqlite_rig.clock.now_us = system_clock()
    stage = Held(sqlite_rig, region=f"{BOX}\nmodel = 'california'")
    with stage.replica() as url, ThreadPoolExecutor() as pool:
        drill = pool.submit(foreshock, "drill", "--speed", 1e9, "--config", sqlite_rig.path)
        wait_for(lambda: any("/release/" in got.body for got in stage.person.got))
        before = list(stage.officer.got)

        page.goto(url + link_in(stage.person.got))
        assert page.inner_text("#words h2").startswith("EXERCISE: ")
        page.click(f"button[value={does}]")
        printed = drill.result().stdout

    assert (before, bool(stage.officer.got)) == ([], does == "send")
    assert all(got.title.startswith("EXERCISE") for got in stage.person.got + stage.officer.got)
    assert link_in(stage.person.got) not in printed
    assert (sqlite_rig.deliveries(), sqlite_rig.sequences()) == ([], [])
