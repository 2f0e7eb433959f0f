"""Give all that is stored for a region to another name."""

import json

from sqlalchemy import Connection, delete, select, update

from monitor.store.sql import in_batches
from monitor.store.tables import alerts, backtests, detectors, forecasts, models, sequences, watches


def rename_region(connection: Connection, old: str, new: str) -> None:
    """Move a region's state, sequences and alerts. Its messages stay as they were sent."""
    for table in (watches, detectors, models, backtests):
        connection.execute(delete(table).filter_by(region=new))
    for table in (alerts, sequences):
        for ids in in_batches(list(connection.scalars(select(table.c.id).filter_by(region=old)))):
            rows = connection.execute(select(table.c.id, table.c.body).where(table.c.id.in_(ids)))
            for key, body in rows.all():
                renamed = json.dumps(json.loads(body) | {"region": new})
                connection.execute(update(table).filter_by(id=key).values(body=renamed))
    for table in (watches, detectors, models, backtests, alerts, sequences, forecasts):
        connection.execute(update(table).filter_by(region=old).values(region=new))


def move_forecasts(connection: Connection, sequence_id: str, region: str) -> None:
    """File the issued forecasts of a sequence under the region that it has moved to."""
    connection.execute(update(forecasts).filter_by(sequence_id=sequence_id).values(region=region))
