"""The forecasts after each large earthquake of the world, beside the USGS's method.

`python -m benchmarks.world FIRST_YEAR LAST_YEAR` tests other years than those from 2007.
"""

import csv
import gzip
import sys
from bisect import bisect_right
from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.stats import poisson

from benchmarks.measure import factor_between, report, require
from benchmarks.world_cases import SPLIT_US, WEEK_US, cases, worlds
from monitor.api.forecast import fitted_at
from monitor.catalog.geometry import events_in
from monitor.config import Region
from monitor.evaluation import reference
from monitor.evaluation.accuracy import log_scores
from monitor.evaluation.parallel import each, workers
from monitor.forecasting.history import History
from monitor.forecasting.world import STRONG_FROM
from monitor.times import DAY_US, LATEST_US, iso, parse_iso
from tests.helpers.support import real_data

TILE_DEGREES, MARGIN_DEGREES = 10, 3
DEPTH_CLASSES_KM = (40, 70, 300)
GOALS = {"with the region's history": -0.506, "with two weeks of events": -0.504}
MARKED_CASES = 1189
"""The goals are the log scores of 5b81c8b on these, from 2007 to 2014."""
TOLD_MAG = 5.5  # with the default settings, such an earthquake brings a message at once
WORLDWIDE_COMPLETENESS = {"f": 0.5, "g": 0.25, "h": 1.0, "least": 4.6}
USGS = "the USGS's method"


def tile_of(shock):
    """Return the south-west corner of the tile that holds an epicentre."""
    return tuple(x // TILE_DEGREES * TILE_DEGREES for x in (shock.latitude, shock.longitude))


def region_of(tile):
    """Return the region that stands for a network: a tile with a margin."""
    south, west = (round(x) - MARGIN_DEGREES for x in tile)
    side = TILE_DEGREES + 2 * MARGIN_DEGREES
    longitude = tuple((x + 180) % 360 - 180 for x in (west, west + side))
    return Region(latitude=(max(south, -90), min(south + side, 90)), longitude=longitude)


def later_moments(case):
    """Return when the week's later messages go: at its strong earthquakes, and on the next day."""
    strong = case.later.take(case.later.magnitude >= TOLD_MAG)
    return [*strong.time_us[:5].tolist(), case.shock.time_us + DAY_US]


def forecasts_of(history, case):
    """Return the first forecast's numbers, and each later one's probability of M 5 in a week.

    The first has that probability, its range, and the probability of a larger one.
    """
    shock = case.shock
    forecaster = fitted_at(history, shock.time_us)
    table = forecaster.table(shock.time_us, case.disc, shock.magnitude, [WEEK_US])
    row, goes_on = table.row(WEEK_US, 5.0), replace(forecaster, history=history)
    later = [goes_on.forecast(at_us, WEEK_US, case.disc, 5.0)[0] for at_us in later_moments(case)]
    return (row.probability, row.low, row.high, table.larger[0].probability), later


def forecasts_in(work):
    """Return each case's forecasts with all of its region's past, and with two weeks of it."""
    history, some = work
    found = []
    for case in some:
        known = history.until(case.shock.time_us + WEEK_US).with_neighbours
        lately = known.take(known.time_us > case.shock.time_us - 2 * WEEK_US)
        found.append([forecasts_of(h, case) for h in (history, History.of(lately, history.region))])
    return found


@cache
def _usgs_tables():
    with real_data("usgs/generic_reasenberg_jones.csv").open() as lines:
        columns = "a_mean", "a_sigma0", "a_sigma1", "p", "c_days"
        values = {
            row["regime"]: reference.Regime(*(float(row[name]) for name in columns))
            for row in csv.DictReader(lines)
        }
    rows = defaultdict(list)
    with gzip.open(real_data("usgs/regimes.csv.gz"), "rt") as lines:
        for row in csv.DictReader(lines):
            step = round(20 * float(row["latitude"]))
            rows[step].append((round(20 * float(row["from_longitude"])), values[row["regime"]]))
    return rows


def regime_of(shock):
    row = _usgs_tables()[round(20 * shock.latitude)]
    regime = row[bisect_right(row, round(20 * shock.longitude), key=lambda part: part[0]) - 1][1]
    return regime._replace(**WORLDWIDE_COMPLETENESS)


def usgs_probability(main, events, at_us, horizon_us, lowest):
    """Return the USGS's probability, updated by the ``events`` of a disc after its mainshock."""
    after = events.take((events.time_us > main.time_us) & (events.time_us <= at_us))
    sequence = main.magnitude, (after.time_us - main.time_us) / DAY_US, after.magnitude
    days = max(at_us - main.time_us, 0) / DAY_US, horizon_us / DAY_US
    return reference.probability(regime_of(main), *sequence, *days, lowest)


def usgs_forecast(shock):
    """Return the first forecast's numbers by the USGS's method, for the epicentre's regime."""
    regime = regime_of(shock)
    probability, larger = (
        reference.generic_probability(regime, shock.magnitude, 0, 7, lowest)
        for lowest in (STRONG_FROM, shock.magnitude + 0.05)
    )
    low, high = reference.count_range(regime, shock.magnitude, [], [], 0, 7, STRONG_FROM)
    return probability, low, high, larger


def log_score(probability, happened):
    return float(log_scores(probability, happened).mean())


def interval_score(low, high, count):
    low, high, count = np.log1p([low, high, count])
    return float(
        np.mean(high - low + 40 * (np.maximum(low - count, 0) + np.maximum(count - high, 0)))
    )


def judge(tested, said):
    """Print each method's figures. ``said`` has, for each, a row of four numbers for each case."""
    count, came = np.array([(case.count(7), case.larger_came) for case in tested]).T
    depth_class = np.digitize([case.shock.depth_km for case in tested], DEPTH_CLASSES_KM, True)
    print(f"  {len(tested)} earthquakes: M 5 after {np.sum(count > 0)}, larger after {came.sum()}")
    for name, rows in said.items():
        probability, low, high, larger = rows.T
        score, larger_score = log_score(probability, count > 0), log_score(larger, came)
        held, sharpness = (
            np.mean((low <= count) & (count <= high)),
            interval_score(low, high, count),
        )
        by_depth = np.array([np.bincount(depth_class, each) for each in (probability, count > 0)]).T
        print(
            f"  {name}: log score {score:.3f}, expected {probability.sum():.0f}; "
            f"larger {larger_score:.4f}, expected {larger.sum():.1f}; "
            f"ranges hold {held:.1%}, interval score {sharpness:.2f}; expected and observed by "
            f"depth {', '.join('{:.0f}/{:.0f}'.format(*pair) for pair in by_depth)}"
        )
        if name == USGS:
            usgs_larger_score, usgs_sharpness = larger_score, sharpness
            continue
        if is_marked := len(tested) == MARKED_CASES:
            report("  thousandths of a nat above the mark", 1e3 * (score - GOALS[name]), at_least=0)
        off = abs(probability.sum() / np.sum(count > 0) - 1)
        require("  expected, off the observed", 100 * off, "%", at_most=8 if is_marked else 15)
        worst = max(factor_between(*pair) for pair in by_depth)
        report("  the worst factor in a class of depth", worst, at_most=1.5)
        least, most = poisson.interval(0.95, larger.sum())
        limit = None if least <= came.sum() <= most else 1.3
        report("  larger: factor", factor_between(larger.sum(), came.sum()), at_most=limit)
        gain = 1e3 * (larger_score - usgs_larger_score)
        report("  larger: thousandths of a nat above the USGS's", gain, at_least=0)
        report("  ranges: points from 95% held", abs(100 * held - 95), at_most=3)
        report("  interval score over the USGS's", sharpness / usgs_sharpness, at_most=0.85)


def judge_later(events, tested, said):
    """Score the later forecasts. The USGS follows a sequence from its largest earthquake so far."""
    usgs, came = [], []
    for case in tested:
        for at_us in later_moments(case):
            so_far = events_in(events, case.disc, case.shock.time_us - 1, at_us)
            main = so_far[int(so_far.magnitude.argmax())]
            usgs.append(usgs_probability(main, so_far, at_us, WEEK_US, STRONG_FROM))
            ahead = events_in(events, case.disc, at_us, at_us + WEEK_US)
            came.append(np.any(ahead.magnitude >= STRONG_FROM))
    usgs, came = np.array(usgs), np.array(came)
    print(f"  {len(came)} later forecasts: M 5 after {came.sum()}")
    for name, probability in ({USGS: usgs} | said).items():
        score = log_score(probability, came)
        print(f"  {name}: log score {score:.3f}, expected {probability.sum():.0f}")
        if name != USGS:
            report("  gain on the USGS's method", score - log_score(usgs, came), at_least=0.12)


def main(since_us=SPLIT_US, until_us=LATEST_US):
    for events in worlds():
        by_tile = defaultdict(list)
        for case in cases(events, since_us, until_us):
            by_tile[tile_of(case.shock)].append(case)
        if by_tile:
            run(events, by_tile)


def run(events, by_tile):
    tested = [case for some in by_tile.values() for case in some]
    times_us = [case.shock.time_us for case in tested]
    print(f"  {iso(min(times_us))[:10]} to {iso(max(times_us))[:10]}")
    with workers(None):
        work = ((History.of(events, region_of(tile)), some) for tile, some in by_tile.items())
        ours = [pair for tile in each(forecasts_in, work) for pair in tile]
    first, later = {USGS: np.array([usgs_forecast(case.shock) for case in tested])}, {}
    for number, name in enumerate(GOALS):
        first[name] = np.array([pair[number][0] for pair in ours])
        later[name] = np.concatenate([pair[number][1] for pair in ours])
    judge(tested, first)
    judge_later(events, tested, later)


if __name__ == "__main__":
    main(*(parse_iso(f"{int(year) + more}-01-01") for more, year in enumerate(sys.argv[1:])))
