"""Fill a small database with every kind of row, and print it.

At a release with a new migration, keep the output under that migration's number:
`python -m tests.helpers.sample_database > tests/data/released/NNNN.json`.

It has two regions over the same events, one for each forecast model. Each has a followed alert, a
firing one, an ended sequence and an active one. One event is excluded. One of two mail recipients
has not got the last message. A channel waits for a release, and a sequence has a note.
The models and the backtests are of simulated events.
"""

import json
import tempfile
from contextlib import chdir
from pathlib import Path

from sqlalchemy import select

from monitor.catalog.selection import earthquakes
from monitor.config.digests import fit_digest
from monitor.evaluation.backtest import backtest, track_record
from monitor.evaluation.parallel import workers
from monitor.evaluation.simulate import Recipe, simulate
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import History
from monitor.law.rule import rules_of
from monitor.logs import configure_logs
from monitor.store import tables
from monitor.store.acts import Act, add_act
from monitor.store.event_writer import EventWriter
from monitor.store.events import latest_revision
from monitor.store.periods import record_period
from monitor.store.regions import FitState, save_backtest, save_model
from monitor.store.sequences import list_sequences
from monitor.times import DAY_US, HOUR_US, LATEST_US, MINUTE_US
from tests.helpers.mail import MailServer
from tests.helpers.rig import Rig
from tests.helpers.support import izmit_ending, quake

REACHED, REFUSED = "duty@example.org", "backup@example.org"
SETTINGS = {
    "top": "refit_interval = '365d'",
    "region": "center = [41.5, 21]\nradius_km = 1500\ntimezone = 'Europe/Rome'",
    "channel": "hears = ['alerts', 'sequences']\nregions = ['here']",
    "more": """
        [regions.other]
        source = 'net'
        polygon = [[38, 10], [38, 32], [45, 32], [45, 10]]
        model = 'etas'
        [channels.mail]
        type = 'apprise'
        url = 'MAIL_URL'
        regions = ['here']
        give_up_after = '36500d'
        [channels.public]
        type = 'apprise'
        url = 'PUBLIC_URL'
        regions = ['here']
        release = { by = 'mail', after = 'never' }
    """,
}


def configure(rig, settings, mail):
    more = settings["more"].replace("MAIL_URL", mail.url(REACHED, REFUSED))
    more = more.replace("PUBLIC_URL", mail.url("public@example.org"))
    rig.configure(**settings | {"more": more})


def _store_models_and_backtests(rig):
    simulated = simulate(Recipe(years=0.8, seed=2, planted=2))
    with rig.database.write() as connection, workers(1):
        head = latest_revision(connection, "net")
        for rule in rules_of(rig.config.regions):
            events = earthquakes(simulated, rule.region)
            state = FitState(fit_digest("net", rule.region), rig.clock(), head, False)
            save_model(
                connection,
                rule.region_name,
                state,
                Forecaster.fitted(History(events, rule.region), LATEST_US).model_json(),
            )
            save_backtest(connection, "net", rule, track_record(backtest(events, rule, 1)))


def _shock(rig, name, magnitude):
    rig.service.publish([quake(name, 0, magnitude)._replace(time_us=rig.clock() - MINUTE_US)])
    rig.once()


def _play(rig, mail):
    _shock(rig, "blast", 2.1)
    _shock(rig, "blast", 2.0)
    _store_models_and_backtests(rig)
    with rig.database.write() as connection:
        writer = EventWriter(connection, "net", rig.clock())
        writer.exclude(writer.by_id(["blast"])["blast"].key, "a quarry blast")
        record_period(connection, "net", "import", (rig.clock() - DAY_US, rig.clock()))
    rig.clock.now_us += HOUR_US
    _shock(rig, "earlier", 4.6)
    while any(sequence["status"] == "active" for sequence in rig.sequences()):
        rig.clock.now_us += DAY_US
        rig.once()
    rig.service.publish(izmit_ending(rig.clock() - HOUR_US, 12))
    rig.once()
    mail.refuse(REFUSED, for_s=3600)
    _shock(rig, "main", 5.4)
    with rig.database.write() as connection:
        noted = list_sequences(connection, status="active")[0]
        act = Act(rig.clock(), "note", noted.id, "duty", "the sequence", "Felt in the town.")
        add_act(connection, act)


def main():
    configure_logs("error")
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        Rig(Path(folder), f"sqlite:///{folder}/sample.db") as rig,
        MailServer() as mail,
    ):
        configure(rig, SETTINGS, mail)
        _play(rig, mail)
        parts = []
        with rig.database.read() as connection:
            for table in tables.metadata.sorted_tables:
                rows = connection.execute(select(table).order_by(*table.primary_key)).mappings()
                lines = ",\n".join(json.dumps(dict(row), ensure_ascii=False) for row in rows)
                assert lines, f"the sample has no row of {table.name}"
                parts.append(f'"{table.name}": [\n{lines}\n]')
    print(f'{{"now_us": {rig.clock()}, "settings": {json.dumps(SETTINGS)},')
    print('"tables": {\n' + ",\n".join(parts) + "\n}}")


if __name__ == "__main__":
    main()
