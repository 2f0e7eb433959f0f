"""Score models on later events, as the EarthquakeNPP benchmark does: log-likelihood per event."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats, Ints
from monitor.errors import InputError
from monitor.evaluation.parallel import each
from monitor.forecasting.box import Box
from monitor.forecasting.etas.background import BackgroundMap
from monitor.forecasting.etas.completeness import StepFunction, recorded_share, short_term_rise
from monitor.forecasting.etas.events import EventArrays, unrounded
from monitor.forecasting.etas.fit import FitError, fit_etas
from monitor.forecasting.etas.likelihood import Exposure, space_densities, time_rates
from monitor.forecasting.etas.outline import RuptureOutlines
from monitor.forecasting.etas.pairs import BLOCK_PAIRS, all_pairs, on_all_cores
from monitor.forecasting.etas.parameters import Parameters
from monitor.forecasting.history import History
from monitor.forecasting.results import OnStage
from monitor.science.magnitudes import SLACK_MAG
from monitor.science.periods import Periods, gap_warnings
from monitor.times import DAY_US, iso

BIN_MAG, _BINS_PER_MAG = 0.1, 10  # the benchmark's rounding
_MIN_TRAINING_EVENTS = 10  # by hand
_MARGIN_DAYS, _MARGIN_INTERVALS = 3, 5  # by hand: the larger holds; an interval is between events
_SLACK_BINS = 1e-4  # numerical: keeps M 2.5 from being rounded up to 2.6
_LAGS_PER_DECADE = 60  # numerical: finer than in a fit


class ModelScore(NamedTuple):
    """In nats per event. Higher is better."""

    model: str
    events: int
    time: float
    space: float
    total: float


def rounded(catalog: Catalog, lowest: float) -> EventArrays:
    """Round magnitudes half up to 0.1, and keep the located events from ``lowest`` up."""
    magnitude = np.floor(catalog.magnitude * _BINS_PER_MAG + 0.5 + SLACK_MAG) / _BINS_PER_MAG
    events = EventArrays.of(catalog)._replace(magnitude=magnitude)
    return events.take((magnitude >= lowest - SLACK_MAG) & events.located)


class Split(NamedTuple):
    """The events, and the periods in which to fit and to score."""

    events: EventArrays
    lowest: float
    training: StepFunction
    test: StepFunction
    region_km2: float
    remarks: list[tuple[str, str]]
    """Each is a "note" or a "warning", and its text."""

    @classmethod
    def of(cls, history: History, since_us: int, split_us: int, until_us: int) -> "Split":
        """Fit from ``since_us`` to ``split_us``, and score from there to ``until_us``.

        Each period holds its start and not its end. Time that was not observed is left out.
        """
        if not since_us < split_us < until_us:
            raise InputError("the times must be in this order: --since, --split, --until")
        known, past = history.until(until_us - 1), history.until(split_us - 1)
        if not len(past.events):
            raise InputError("there is no earthquake before --split")
        given = past.given_completeness
        mc = past.completeness if given is None or past.begins_above_given else given
        lowest = math.ceil(_BINS_PER_MAG * mc - _SLACK_BINS) / _BINS_PER_MAG
        events, observed = unrounded(rounded(known.events, lowest)), _with_margins(history)
        training = StepFunction.of_observed(observed.between(since_us, split_us - 1))
        test = StepFunction.of_observed(observed.between(split_us, until_us - 1))
        needs = (
            ("--since to --split", training, _MIN_TRAINING_EVENTS),
            ("--split to --until", test, 1),
        )
        for name, steps, least in needs:
            count = np.count_nonzero(steps.at(events.days))
            if count < least:
                raise InputError(
                    f"from {name} there are {count} earthquakes of M {lowest:g} or more with a "
                    f"position, and a score needs {least}"
                )
        region, used = history.region, observed.between(since_us, until_us)
        area_km2 = Box.of(region, known.events).area_km2
        whose = "region" if region.latitude and region.longitude else "box around the earthquakes"
        note = f"scoring from M {lowest:g}, over the {area_km2:,.0f} km² of the {whose}"
        remarks = [("note", note)]
        remarks += [("warning", text) for text in (*gap_warnings(used), *past.magnitude_warnings)]
        if (used.spans_us[0][0], used.spans_us[-1][1]) != (since_us, until_us):
            first, last = (iso(us)[:10] for us in (used.spans_us[0][0], used.spans_us[-1][1]))
            remarks.append(("warning", f"The catalogue covers only {first} to {last}."))
        return cls(events, lowest, training, test, area_km2, remarks)


def _with_margins(history: History) -> Periods:
    """Return the observed periods. A catalogue begins before its first event, and ends after."""
    spans_us = history.periods.spans_us
    intervals_days = _MARGIN_INTERVALS * history.periods.days / len(history.events)
    margin_us = round(DAY_US * max(_MARGIN_DAYS, intervals_days))
    first_us, last_us = spans_us[0][0], spans_us[-1][1]
    return Periods.union(
        [(first_us - margin_us, first_us), *spans_us, (last_us, last_us + margin_us)]
    )


def score_models(split: Split, progress: OnStage = lambda _: None) -> list[ModelScore]:
    """Fit and score ``poisson``, ``etas-plain`` and ``etas``. ``progress`` is told each stage."""
    return each(partial(_score, split, progress), ("poisson", "etas-plain", "etas"))


def _score(split: Split, progress: OnStage, name: str) -> ModelScore:
    events, lowest, training, test, region_km2, _ = split

    def tell(stage: str) -> None:
        progress(f"{name}: {stage}")

    if name == "poisson":
        daily = np.count_nonzero(training.at(events.days)) / training.cumulative()[-1]
        model = test, Parameters(math.log(daily), ()), BackgroundMap.uniform(region_km2)
    else:
        past, plain = events.take(events.days <= training.edges_days[-1]), name == "etas-plain"
        try:
            fit = fit_etas(past, training, lowest, BIN_MAG, region_km2, plain=plain, progress=tell)
        except FitError as error:
            raise InputError(f"{name} cannot be fitted from --since to --split: {error}") from None
        rise = short_term_rise(events, fit.law.floor, fit.offset_mag)
        seen = recorded_share(test, [rise], fit.law)
        model = seen, fit.theta, fit.background
    tell("scoring")
    count, _, time, space = log_likelihood(events, *model)
    return ModelScore(name, count, time, space, time + space)


def log_likelihood(
    events: EventArrays, seen: StepFunction, theta: Parameters, background: BackgroundMap
) -> tuple[int, float, float, float]:
    """Score frozen parameters, with every earlier event as a parent of each test event.

    ``seen`` is the share of events that the model expects to be recorded, and 0 outside the test.
    Return the number of test events, the number expected, and the scores in time and in space.
    """
    share = seen.at(events.days)
    targets = np.flatnonzero(share > 0)
    steady = math.exp(theta.ln_background)
    in_time = np.full(len(targets), steady)
    in_space = steady * background.density(events.points_km[:, targets])
    outlines = RuptureOutlines.of(events)

    def rates(block: Ints) -> Floats:
        pairs, found = all_pairs(events, block, outlines), np.zeros((2, len(block)))
        for kernel in theta.kernels:
            daily = time_rates(pairs, kernel)
            found += daily.sum(axis=1), (daily * space_densities(pairs, kernel)).sum(axis=1)
        return found

    if theta.kernels:
        blocks = min(len(targets) * events.size // BLOCK_PAIRS + 1, len(targets))
        added = np.concatenate(on_all_cores(rates, np.array_split(targets, blocks)), axis=1)
        in_time, in_space = in_time + added[0], in_space + added[1]
    expected = Exposure.of(events, seen, _LAGS_PER_DECADE).expected(theta)[0]
    time = (float(np.log(in_time * share[targets]).sum()) - expected) / len(targets)
    return len(targets), expected, time, float(np.log(in_space / in_time).mean())
