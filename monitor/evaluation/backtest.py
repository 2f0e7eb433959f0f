"""What a detector is worth on a catalogue, beside rules that know nothing of the law."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats
from monitor.errors import InputError
from monitor.evaluation.accuracy import prediction_errors, reliability
from monitor.evaluation.judge import (
    Judge,
    RuleScore,
    advantage_p,
    binomial_p,
    count_range,
    molchan,
    share_range,
)
from monitor.evaluation.parallel import each, shares
from monitor.evaluation.replay import warn_of_failure
from monitor.evaluation.report import has_skill, verdict
from monitor.evaluation.rules import Rules, shuffled
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import History
from monitor.law.measures import Measures
from monitor.law.rule import Chain, Rule
from monitor.law.tracker import find_chains
from monitor.science.periods import Coverage, gap_warnings, gaps_json
from monitor.times import EARLIEST_US, iso

_EVENTS_WORTH_A_WORKER = 100_000  # in all its shuffles
_SWEEP = np.geomspace(1e-3, 0.5, 10)
"""The shares of all events that pass, at the points of a Molchan curve."""


def backtest(
    catalog: Catalog,
    rule: Rule,
    shuffles: int = 10,
    since_us: int = EARLIEST_US,
    truth: Catalog | None = None,
    forecaster: Forecaster | None = None,
    arrivals_us: Mapping[str, int] | None = None,
    coverage: Coverage | None = None,
) -> dict[str, Any]:
    """Test on a region's ordered earthquakes.

    Parameters
    ----------
    catalog
        The earthquakes that the detector sees.
    rule
        The detector and its region.
    shuffles
        How many shuffled catalogues to compare with.
    since_us
        Scoring starts here. Earlier events are history.
    truth
        The earthquakes to take the targets from, if they are not ``catalog``.
    forecaster
        Forecasts from ``catalog``. By default its model is fitted as the history grows.
    arrivals_us
        When each event was received, by id. By default it is known at once.
    coverage
        The times that the store has covered, if the events come from one.
    """
    truth = catalog if truth is None else truth
    if not len(catalog) or len(truth) < 2 or max(since_us, truth.time_us[0]) >= truth.time_us[-1]:
        raise InputError(f"region {rule.region_name} has too few earthquakes to test on")
    detector, target = rule.detector, rule.region.target_magnitude
    judge = Judge(truth, detector, target, since_us, arrivals_us, coverage)
    if not judge.years:
        raise InputError(f"region {rule.region_name} has no observed time to test on")
    forecaster = forecaster or Forecaster.replayed(History(catalog, rule.region, coverage))
    measures = Measures(rule.detector, forecaster, warn_of_failure)
    found = gated(find_chains(catalog, detector, judge.until_us), measures.passes_gates)
    law, rules = judge.score(found), Rules(catalog, detector)

    ranks = {
        "count_rule": rules.by_count(),
        "outlook_rule": rules.by_outlook(forecaster),
    }
    baselines: dict[str, dict[str, Any]] = {}
    for name, ranking in ranks.items():
        threshold, alerts = rules.matched(ranking, judge, law.alerts)
        score = judge.score(alerts)
        baselines[name] = score.to_json() | {"p_value": advantage_p(law.hits, score.hits)}
        if name == "count_rule":
            baselines[name]["min_events"] = round(-threshold) if alerts else None
    seeds = shares(range(shuffles), math.ceil(_EVENTS_WORTH_A_WORKER / len(catalog)))
    parts = each(partial(_shuffled_scores, catalog, rule, judge, law.alerts), seeds)
    baselines["shuffled"] = _mean_of([draw for part in parts for draw in part], law)

    scored, caught = [e for e in found if e.opened_us >= judge.since_us], int(law.hits.sum())
    curves = ({"law": rules.by_law()} | ranks) if len(judge.targets) else {}
    result = {
        "region": rule.region_name,
        "detector": detector.name,
        "since": iso(judge.since_us),
        "until": iso(judge.until_us),
        "gaps": gaps_json(judge.periods),
        "warnings": gap_warnings(judge.periods),
        "events": int(np.sum(catalog.time_us >= judge.since_us)),
        "target_magnitude": target,
        **law.to_json(),
        "alerts_per_year": law.alerts / judge.years,
        "alerts_per_year_range": [count / judge.years for count in count_range(law.alerts)],
        "followed_share_range": share_range(law.followed, law.alerts),
        "targets": len(judge.targets),
        "missed": len(judge.targets) - caught,
        "caught_share_range": share_range(caught, len(judge.targets)),
        **prediction_errors(forecaster, judge.targets, law, scored),
        **baselines,
        "outlook": reliability(
            truth,
            detector,
            judge.periods,
            [(e.passes[0], measures.outlook(e.passes[0])) for e in scored],
        ),
        "molchan": {name: _curve(rules, ranking, judge) for name, ranking in curves.items()},
    }
    return result | {"skill": has_skill(result), "verdict": verdict(result)}


def gated(found: Sequence[Chain], passes: Callable[[Any], bool]) -> list[Chain]:
    """Keep the alerts that would have paged, each from the pass at which it would."""
    firsts = (next((i for i, s in enumerate(e.passes) if passes(s)), None) for e in found)
    return [
        replace(e, passes=e.passes[i:]) for e, i in zip(found, firsts, strict=True) if i is not None
    ]


def track_record(result: dict[str, Any]) -> dict[str, Any]:
    """Return the part of a backtest that alerts carry."""
    kept = ("since", "until", "alerts", "followed", "targets", "caught", "skill")
    return {key: result[key] for key in kept} | {
        "count_rule_caught": result["count_rule"]["caught"]
    }


def _shuffled_scores(
    catalog: Catalog, rule: Rule, judge: Judge, alerts: int, seeds: Sequence[int]
) -> list[RuleScore]:
    target = rule.region.target_magnitude
    drawn = (Rules(shuffled(catalog, target, seed), rule.detector) for seed in seeds)
    return [judge.score(rules.matched(rules.by_law(), judge, alerts)[1]) for rules in drawn]


def _mean_of(draws: Sequence[RuleScore], law: RuleScore) -> dict[str, Any]:
    rows, targets = [draw.to_json() for draw in draws], len(law.catches)
    mean = {
        key: float(np.mean([row[key] for row in rows]))
        for key in ("alerts", "followed", "caught", "alarm_fraction")
    }
    # Half a catch is added, or a few draws that catch nothing would make any catch look certain.
    share = (mean["caught"] + 0.5) / (targets + 1)
    return mean | {
        "gain": mean["caught"] / targets / mean["alarm_fraction"]
        if targets and mean["alarm_fraction"]
        else None,
        "caught_range": [min(row["caught"] for row in rows), max(row["caught"] for row in rows)],
        "draws": len(draws),
        "p_value": binomial_p(int(law.hits.sum()), targets, share),
    }


def _curve(rules: Rules, ranks: Floats, judge: Judge) -> dict[str, Any]:
    thresholds = np.unique(np.nextafter(np.quantile(ranks, _SWEEP, method="lower"), np.inf))
    return molchan([judge.score(rules.alerts(ranks, threshold)) for threshold in thresholds])
