"""Store a catalogue from files, without doubling what is there already."""

from collections import Counter
from collections.abc import Callable, Iterable

from sqlalchemy import Connection

from monitor.catalog import Catalog
from monitor.catalog.matching import REACH_US, pair_file_events
from monitor.catalog.rules import SAME_ID_IN_A_FILE_US
from monitor.config import Config
from monitor.sources.answers import SolutionChanges
from monitor.store.periods import record_period
from monitor.store.solutions import last_solution_key, solutions_between, solutions_by_id

_BLOCK_ROWS = 5000


def store_catalog(
    connection: Connection,
    config: Config,
    source: str,
    catalog: Catalog,
    withdrawn: Iterable[str],
    now_us: int,
    on_rows: Callable[[int], None] = lambda done: None,
) -> Counter[str]:
    """Add an ordered ``catalog`` to a ``source``, and withdraw the ids in ``withdrawn``.

    Return how many earthquakes are new, revised, withdrawn and unchanged. ``on_rows`` is told how
    many events are done.
    """
    changes = SolutionChanges(connection, config, source, now_us)
    counts = Counter(new=0, revised=0, withdrawn=0, unchanged=0)
    last_key = last_solution_key(connection)
    claimed: set[int] = set()
    for start, stop in _blocks(catalog):
        block = list(catalog.take(slice(start, stop)))
        span_us = block[0].time_us - SAME_ID_IN_A_FILE_US, block[-1].time_us + SAME_ID_IN_A_FILE_US
        earlier = solutions_between(connection, source, span_us, from_files=True)
        earlier = [one for one in earlier if one.key <= last_key and one.key not in claimed]
        pairs = pair_file_events(block, [one.event for one in earlier])
        copies = {row: earlier[other] for row, other in pairs.items()}
        for row, event in enumerate(block):
            known = copies.get(row)
            if known is None:
                changes.add(event, "file")
            elif known.event.id == event.id:
                changes.revise(known, event, "file")
        claimed.update(one.key for one in copies.values())
        new_ids = (event.id for row, event in enumerate(block) if row not in copies)
        namesakes = solutions_by_id(connection, source, new_ids) if last_key else []
        counts.update(changes.store(one for one in namesakes if one.came_by != "file"))
        on_rows(stop)
    counts["unchanged"] = max(len(catalog) - counts["new"] - counts["revised"], 0)
    for one in solutions_by_id(connection, source, withdrawn):
        if one.came_by == "file":
            changes.unlist(one, "deleted")
    counts.update(changes.store())
    if len(catalog):
        record_period(connection, source, "import", (catalog[0].time_us, catalog[-1].time_us))
    return counts


def _blocks(catalog: Catalog) -> Iterable[tuple[int, int]]:
    """Cut a catalogue into blocks, at gaps in time, so that no event is paired across a cut."""
    start = 0
    while start + _BLOCK_ROWS < len(catalog):
        last_us = catalog.time_us[start + _BLOCK_ROWS // 2 : start + _BLOCK_ROWS + 1]
        gaps_us = (last_us[1:] - last_us[:-1]).clip(max=2 * REACH_US)
        stop = start + _BLOCK_ROWS - int(gaps_us[::-1].argmax())
        yield start, stop
        start = stop
    if start < len(catalog):
        yield start, len(catalog)
