"""The week after L'Aquila, played to the real daemon: with years of history and daily refits."""

import re
from html import unescape

import numpy as np

from monitor.demo.run import running
from monitor.evaluation.replay import Replay
from monitor.files.read import read_files
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import History
from monitor.messages.message import Message
from monitor.messages.phrases import percent
from monitor.messages.wording import words
from monitor.sequences.sequence import Sequence
from monitor.sources.files import store_catalog
from monitor.store.regions import load_model
from monitor.store.schema import prepare
from monitor.times import DAY_US, HOUR_US, SECOND_US, iso, parse_iso
from tests.helpers.rig import get, metric
from tests.helpers.support import as_json, real_data, wait_for

REGION = """
latitude = [41.5, 43.5]
longitude = [12.5, 14.5]
min_magnitude = 1.5
timezone = "Europe/Rome"
"""
START_US, WEEK_US = parse_iso("2009-04-06T01:00Z"), 7 * DAY_US


def text_of(url):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", get(url).text)).split())


def every_surface_agrees(daemon, cli, now_us):
    """Return the one active sequence, once all that shows its numbers has been compared."""
    (sequence,) = get(f"{daemon.url}/api/sequences?status=active").json()
    (issued,) = get(f"{daemon.url}/api/sequences/{sequence['id']}/forecasts?limit=1").json()
    day, week = (sequence[key]["probability"] for key in ("outlook", "watch"))
    rows = {(r["horizon_s"] / 86_400, r["magnitude"]): r for r in issued["forecast"]}
    larger = issued["larger"][1]["probability"]
    assert sequence["forecast"].items() <= issued.items()
    assert (rows[1, 4.5]["probability"], rows[7, 4.5]["probability"]) == (day, week)

    assert metric(daemon.url, "forecast_probability", magnitude="4.5", horizon="7d") == week
    page = f"{daemon.url}/sequences/{sequence['id']}"
    for text in map(text_of, (daemon.url, page)):
        assert f"{percent(day)} chance of M 4.5 or more within" in text
        assert f"{percent(week)} in 7 days" in text
    bulletin = text_of(f"{page}/bulletin")
    assert f"{percent(day)} in 24 hours" in bulletin
    assert f"{percent(larger)} in 7 days" in bulletin
    assert get(f"{daemon.url}/api/regions").json()[0]["outlook"]["probability"] >= day

    again = as_json(cli("forecast", "--as-known-at", iso(now_us), "--json"))
    assert all(again[key] == issued[key] for key in ("id", "revision", "forecast", "larger"))
    export = as_json(cli("forecast", "--format", "usgs"))["forecast"][1]
    assert export["bins"][2]["probability"] == rows[7, 5]["probability"]
    assert export["aboveMainshockMag"]["probability"] == larger
    assert larger < 0.08
    assert rows[7, 7]["probability"] < 0.02
    return Sequence.from_json(sequence)


def test_one_forecast_everywhere_that_no_refit_or_aftershock_upsets(sqlite_rig, cli):
    rig, italy = sqlite_rig, read_files([real_data("catalogs/italy_2005-2019.csv.gz")]).catalog
    rig.configure(REGION, channel="hears = ['sequences']", interval="1h")
    region = rig.config.regions["here"]
    history = History.of(italy, region).until(START_US + WEEK_US + DAY_US)
    past, live = (
        history.events.take(side)
        for side in (
            history.events.time_us < START_US,
            history.events.time_us >= START_US - WEEK_US,
        )
    )
    rig.clock.now_us = START_US
    prepare(rig.database)
    with rig.database.write() as connection:
        store_catalog(connection, rig.config, "net", past, set(), START_US)
    rig.service.publish(event for event in live if event.time_us < START_US)
    rig.once()
    strong = live.take((live.magnitude >= 4.5) & (live.time_us > START_US))
    moments_us = {*(strong.time_us + 30 * SECOND_US).tolist()}
    moments_us |= {*range(START_US + 6 * HOUR_US, START_US + WEEK_US + DAY_US, DAY_US // 2)}
    replay, fits = Replay("here", history, max(moments_us)).forecaster, []

    with running(rig.daemon()) as daemon:
        for now_us in sorted(moments_us):
            told = len(rig.receiver.received)
            rig.service.publish(live.take(live.time_us <= now_us))
            rig.clock.now_us = now_us
            daemon.cycle(daemon.pollers[0])
            wait_for(lambda: not rig.deliveries("pending"))
            sequence = every_surface_agrees(daemon, cli, now_us)
            for sent in rig.receiver.received[told:]:
                title, lines = words(Message.parse(sent.body.decode()))
                assert f"{percent(sequence.outlook.probability)} chance of M 4.5+" in title
                assert f"{percent(sequence.watch.probability)} in 7 days" in " ".join(lines)

            question = sequence.forecast.at_us, sequence.area, sequence.largest.magnitude
            assert factor_between(sequence.forecast, replay.table(*question)) <= 1.3

            told = len(rig.receiver.received)
            daemon.upkeep()
            daemon.cycle(daemon.pollers[0])
            fits.append(rig.query(load_model, "net", "here", region))
            refitted = Forecaster.stored(history, fits[-1])
            assert factor_between(sequence.forecast, refitted.table(*question)) <= 1.5
            assert (rig.deliveries("pending"), len(rig.receiver.received)) == ([], told)

            for event in strong.take(strong.time_us == sequence.forecast.at_us):
                before, after = (
                    probabilities(refitted.table(event.time_us + lag_us, *question[1:]))
                    for lag_us in (-1, 0)
                )
                assert (after >= before).all()

    assert len(set(fits)) >= 7
    assert [s["largest"]["magnitude"] for s in rig.sequences() if s["opened_at"] > "2009-03"] == [
        6.29
    ]


def probabilities(table):
    return np.array([row.probability for row in (*table.forecast, *table.larger)])


def factor_between(*tables):
    first, second = (
        np.r_[probabilities(table), [row.background_probability for row in table.forecast]]
        for table in tables
    )
    return np.exp(np.abs(np.log(first / second)).max())
