"""Play the recorded feeds, and score the numbers in the messages against what followed.

`python -m benchmarks.feeds NAME ...` plays some feeds alone.
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.world import log_score, usgs_probability
from benchmarks.world_cases import WEEK_US, worlds
from monitor.catalog import Catalog
from monitor.catalog.geometry import events_in
from monitor.evaluation.parallel import each, workers
from monitor.forecasting.table import ROUNDING_MAG
from monitor.logs import configure_logs
from monitor.sequences.sequence import Sequence
from monitor.store.outbox import history
from monitor.times import DAY_US, SECOND_US
from tests.helpers.recorded import Playback

FEEDS = (
    "world_2022_usgs",
    "turkiye_2023_usgs",
    "turkiye_2023_emsc",
    "noto_2024_emsc",
    "crete_2021_emsc",
    "mendocino_2024_usgs",
)
REVISED_US = 20 * SECOND_US
"""A revision can put an earthquake so long after the forecast that was made at it."""


def played(name):
    """Return the sequences as the messages gave them, and the earthquakes that judge them.

    Those are the final catalogue for the world, and otherwise the feed's last state.
    """
    configure_logs("error")
    with tempfile.TemporaryDirectory() as folder, Playback(Path(folder), name) as playback:
        playback.play()
        with playback.daemon.database.read() as connection:
            sent = [history(connection, sequence.id) for sequence in playback.sequences()]
        events = Catalog.from_events(playback.earthquakes())
    told = [[Sequence.from_json(message["data"]) for message in some] for some in sent]
    return told, worlds()[1] if name.startswith("world") else events


def questions(sequence):
    """Yield what each number is for, with its horizon, its lowest magnitude and its value."""
    table, target = sequence.forecast, sequence.watch.magnitude
    yield "the target in a day", DAY_US, target - ROUNDING_MAG, sequence.outlook.probability
    yield "the target in a week", WEEK_US, target - ROUNDING_MAG, sequence.watch.probability
    yield "M 5 in a week", WEEK_US, 5 - ROUNDING_MAG, table.row(WEEK_US, 5.0).probability
    above = sequence.largest.magnitude + ROUNDING_MAG
    yield "a larger one in a week", WEEK_US, above, table.larger[1].probability


def scored(told, events):
    """Return rows of our probability, the USGS's and the outcome, by message and question."""
    found = defaultdict(list)
    for messages in told:
        for number, sequence in enumerate(messages):
            at_us, area, largest = sequence.forecast.at_us, sequence.area, sequence.largest
            if not sequence.active or at_us + WEEK_US > events.time_us[-1]:
                continue
            so_far = events_in(events, area, largest.time_us + REVISED_US, at_us + REVISED_US)
            for what, horizon_us, lowest, ours in questions(sequence):
                ahead = events_in(events, area, at_us + REVISED_US, at_us + horizon_us)
                usgs = usgs_probability(largest, so_far, at_us, horizon_us, lowest)
                row = ours, usgs, np.any(ahead.magnitude >= lowest - 1e-6)
                found["later" if number else "first", what].append(row)
    return found


def main(names=()):
    names = names or FEEDS
    with workers(None):
        results = each(played, names)
    for name, result in zip(names, results, strict=True):
        print(f"  {name}")
        for (which, what), rows in sorted(scored(*result).items()):
            ours, usgs, came = np.array(rows).T
            own, theirs = (log_score(said, came > 0) for said in (ours, usgs))
            print(
                f"    {len(rows)} {which} messages, {what}: {came.sum():.0f} came; expected "
                f"{ours.sum():.1f}, the USGS's method {usgs.sum():.1f}; log score {own:.3f}, "
                f"gain {own - theirs:+.3f}"
            )


if __name__ == "__main__":
    main(sys.argv[1:])
