"""Fit the generic values to the world's sequences, and write monitor/forecasting/world.toml.

    python -m benchmarks.world_fit [CATALOGUE] [--until TIME]

It maximises the likelihood of the product's own first forecasts, made with no fitted history.
The search starts from the present values.
"""

import argparse
import re
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.world_cases import WEEK_US, cases, world, worlds
from monitor.catalog.geometry import events_in
from monitor.evaluation.parallel import each, workers
from monitor.forecasting.etas.disc_forecast import DiscForecast
from monitor.forecasting.etas.disc_parents import REACH_KM, DiscParents
from monitor.forecasting.etas.estimate import generic_estimate
from monitor.forecasting.etas.events import with_activity
from monitor.forecasting.results import MEMORY_US
from monitor.forecasting.world import STRONG_FROM, WEEK_DAYS, WORLD, World, depth_loss_mag
from monitor.times import EARLIEST_US, LATEST_US, iso, parse_iso
from tests.helpers.support import ROOT

VALUES = ROOT / "monitor/forecasting/world.toml"
HALF_BIN_MAG = 0.05
LARGEST_COUNT = 64
"""All counts from here up are one outcome, so that no single sequence decides the fit."""
STEP, TOLERANCE = 1e-3, 0.05  # of a value's logarithm, and of the log-likelihood


@cache
def prepared(path, until_us):
    """Return the cases by size, each with the earlier earthquakes within reach of its disc."""
    found, catalogues = [], [world(path)] if path else worlds()
    usable = [(e, case) for e in catalogues for case in cases(e, EARLIEST_US, until_us - WEEK_US)]
    for events, case in sorted(usable, key=lambda pair: pair[1].shock.magnitude):
        at_us = case.shock.time_us
        reach = case.disc._replace(radius_km=case.disc.radius_km + REACH_KM)
        near = events_in(events, reach, at_us - MEMORY_US, at_us)
        found.append((case, near, with_activity(near, at_us, np.arange(len(near)))))
    return found


def ln_likelihood(estimate, case, near, arrays):
    """Score a first forecast: the counts of M 5 in a day and in a week, and a larger earthquake."""
    arrays = arrays._replace(depth_loss_mag=depth_loss_mag(near.depth_km, estimate.world))
    parents = DiscParents(near.time_us, arrays, case.shock.time_us, estimate, case.disc)
    forecast = DiscForecast(parents, case.shock.time_us, None, 0.0)
    larger = forecast.forecast(WEEK_DAYS, case.shock.magnitude + HALF_BIN_MAG)[0]
    chances = [larger if case.larger_came else 1 - larger]
    for days in (1.0, WEEK_DAYS):
        families, count = forecast.cascade.families(days, STRONG_FROM), case.count(days)
        each_count = families.distribution(forecast.direct(days, STRONG_FROM), LARGEST_COUNT)
        chances.append(each_count[count] if count < LARGEST_COUNT else 1 - each_count.sum())
    return np.log(np.maximum(chances, 1e-9)).sum()


def ln_likelihoods(path, until_us, ln_values):
    estimate = generic_estimate(World(*np.exp(ln_values).tolist()))
    return np.array([ln_likelihood(estimate, *item) for item in prepared(path, until_us)])


def maximise(of_cases, ln_values):
    """Climb by the method of Berndt, Hall, Hall and Hausman. Return the values and their errors.

    The errors are those of the logarithms. They take each mainshock as one observation.
    """
    here = of_cases(ln_values)
    while True:
        moved = each(of_cases, ln_values + STEP * np.eye(len(ln_values)))
        scores = (np.array(moved) - here) / STEP
        covariance = np.linalg.inv(scores @ scores.T)
        step = covariance @ scores.sum(axis=1)
        trials = ln_values + np.outer((0.25, 0.5, 1, 2), step / max(np.abs(step).max(), 1))
        found = each(of_cases, trials)
        best = int(np.argmax([one.sum() for one in found]))
        if found[best].sum() - here.sum() < TOLERANCE:
            return ln_values, np.sqrt(np.diag(covariance))
        ln_values, here = trials[best], found[best]
        print(f"  {here.sum():.1f}", np.exp(ln_values).round(4).tolist(), flush=True)


def rewritten(text, ln_values, errors, fitted_to):
    """Return the file of values with new numbers. Its explanations stay."""
    for name, value, error in zip(World._fields, np.exp(ln_values), errors, strict=True):
        line = f"{name} = {value:.3f}  # ± {value * error:.3f}"
        text = re.sub(f"(?m)^{name} = .*$", line, text)
    return re.sub("(?m)^# Fitted to: .*$", lambda _: f"# Fitted to: {fitted_to}", text)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("catalogue", nargs="?", type=Path, help="the world from M 4.5")
    parser.add_argument("--until", type=parse_iso, default=LATEST_US, help="by default, the end")
    args = parser.parse_args()
    times_us = [case.shock.time_us for case, *_ in prepared(args.catalogue, args.until)]
    with workers(None):
        found = maximise(partial(ln_likelihoods, args.catalogue, args.until), np.log(WORLD))
    first, last = (iso(pick(times_us))[:4] for pick in (min, max))
    fitted_to = f"{len(times_us):,} earthquakes of M 6 or more, {first} to {last}."
    VALUES.write_text(rewritten(VALUES.read_text("utf-8"), *found, fitted_to), "utf-8")


if __name__ == "__main__":
    from benchmarks import world_fit

    world_fit.main()  # under its own name, so that each worker keeps its cases between tasks
