"""A database of each released schema opens whole, and the daemon goes on from it.

Each file in tests/data/released holds every row that its schema's first release wrote for twelve
of Izmit's events: one alert followed and delivered, and one firing whose opening was refused. Its
model and backtest are of simulated events. These files are never edited.
"""

import json
from operator import itemgetter

import pytest
from alembic import command
from sqlalchemy import MetaData, func, select

from monitor import replay
from monitor.demo.run import running
from monitor.store import tables
from monitor.store.schema import alembic_config, prepare
from tests.rig import get, metric
from tests.support import ROOT, essence, wait_for

SCHEMAS = sorted(path.stem for path in (ROOT / "tests/data/released").glob("0*.json"))
SERIALS = {"key", "number"}  # left to the database, which counts them off in the same order


def write_as_released(rig, schema):
    saved = json.loads((ROOT / f"tests/data/released/{schema}.json").read_text("utf-8"))
    rig.configure(saved["region"])
    with rig.database.write() as connection:
        command.upgrade(alembic_config(connection), schema)
        (then := MetaData()).reflect(connection)
        for name, rows in saved["tables"].items():
            rows = [{key: row[key] for key in row.keys() - SERIALS} for row in rows]
            connection.execute(then.tables[name].insert(), rows)
    return saved["tables"]


@pytest.mark.parametrize("schema", SCHEMAS)
def test_a_released_database_opens_whole_and_its_alert_runs_on(rig, schema):
    saved = write_as_released(rig, schema)
    prepare(rig.database)
    with rig.database.read() as connection:
        for name, rows in saved.items():
            count = select(func.count()).select_from(tables.metadata.tables[name])
            assert connection.scalar(count) == len(rows), name
    alerts = [
        json.loads(row["body"]) for row in sorted(saved["alerts"], key=itemgetter("opened_us"))
    ]
    assert list(map(essence, rig.alerts())) == list(map(essence, alerts))

    rig.service.publish(events := rig.events())
    with running(rig.daemon()) as daemon:
        wait_for(lambda: len(rig.receiver.received) == 2 and not rig.deliveries("pending"))
        waiting, correction = rig.receiver.received
        assert waiting.id == saved["messages"][-1]["id"]
        assert waiting.body.decode() == saved["messages"][-1]["body"]
        # The release had left this alert's chance as it was before an event was withdrawn.
        assert correction.alert["chance"] == replay(events, config=rig.path)[-1].chance
        assert metric(daemon.url, "model_generic") == 0
        for alert in alerts:
            for path in ("/api/alerts/{id}", "/alerts/{id}", "/alerts/{id}/fit.png"):
                assert get(daemon.url + path.format(**alert)).status_code == 200

    # The model and the backtest are found only if the settings still have the same digests.
    last = events[-1]
    rig.service.publish([last._replace(magnitude=last.magnitude - 0.1)])
    sent = rig.once()
    assert sent == ["alert.updated"]
    updated = rig.receiver.received[-1].alert
    assert (updated["id"], updated["outlook"]["model"]) == (alerts[1]["id"], "fitted")
    assert updated["track_record"]["backtest"] == json.loads(saved["backtests"][0]["body"])
