"""The measured skill and calibration that docs/skill.md reports."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

from benchmarks import world as world_test
from benchmarks import world_cases, world_fit
from monitor.catalog.selection import earthquakes
from monitor.config import Region
from monitor.evaluation.accuracy import reliability
from monitor.evaluation.judge import Judge
from monitor.files.read import read_files
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import History
from monitor.forecasting.world import WORLD
from monitor.law.measures import Measures
from monitor.law.tracker import find_chains
from monitor.science.periods import observed_periods
from monitor.times import DAY_US, EARLIEST_US, LATEST_US, parse_iso
from tests.helpers.support import VRANCEA, real_data


def studied(name):
    region = VRANCEA if "romania" in name else Region(min_magnitude=1.5)
    catalog = earthquakes(read_files([real_data(f"catalogs/{name}.csv.gz")]).catalog, region)
    return region, catalog, find_chains(catalog, region.detectors[0], int(catalog.time_us[-1]))


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("italy_2005-2019", (119_873, 106, 850, 194, 4)),
        ("socal_1993-2007", (105_997, 60, 941, 146, 5)),
        ("romania_2014-2023", (2233, 19, 106, 15, 3)),
    ],
)
def test_skill_and_the_outlook_out_of_sample(name, figures):
    region, catalog, alerts = studied(name)
    (detector,) = region.detectors
    judge = Judge(catalog, detector, 4.5, EARLIEST_US)
    score = judge.score(alerts)
    counts = len(catalog), len(judge.targets), score.alerts, score.followed, score.hits.sum()
    assert counts == figures

    middle_us = catalog.time_us[[0, -1]].mean()
    fitted = Forecaster.fitted(History(catalog, region), int(middle_us), "california")
    openings = [alert.passes[0] for alert in alerts if alert.opened_us >= middle_us]
    for magnitude in (3.5, 4.5):
        asked = region.model_copy(update={"target_magnitude": magnitude})
        measures = Measures(detector, replace(fitted, history=History(catalog, asked)), pytest.fail)
        result = reliability(
            catalog,
            detector,
            observed_periods(catalog.time_us),
            [(s, measures.outlook(s)) for s in openings],
        )
        print(
            name, magnitude, len(openings), {k: v for k, v in result.items() if k != "reliability"}
        )
        low, high = poisson.interval(0.95, result["expected"])
        assert (
            1 / 1.5 <= result["expected"] / result["observed"] <= 1.5
            or low <= result["observed"] <= high
        )
        advantage = result["log_score"] - result["background_log_score"]
        # Vrancea hardly clusters: the manual says that the outlook is no better there.
        assert abs(advantage) < 1 if region is VRANCEA else advantage > 0


def test_the_shipped_values_are_the_best_for_the_present_model():
    """If this fails after a change of the model, run `make priors`."""

    def ln_likelihood(values):
        return world_fit.ln_likelihoods(None, LATEST_US, np.log(values)).sum()

    others = (WORLD._replace(m5_families=WORLD.m5_families * factor) for factor in (0.95, 1.05))

    assert ln_likelihood(WORLD) > max(map(ln_likelihood, others))


def test_a_new_installation_beats_the_usgs_method_on_later_years():
    events, rows = world_cases.world(), []
    for case in world_cases.cases(events, parse_iso("2013-01-01"), LATEST_US):
        at_us, region = case.shock.time_us, world_test.region_of(world_test.tile_of(case.shock))
        lately = events.take(
            slice(*events.time_us.searchsorted([at_us - 2 * 7 * DAY_US, at_us + 1]))
        )
        ours, _ = world_test.forecasts_of(History.of(lately, region), case)
        rows.append((ours[0], world_test.usgs_forecast(case.shock)[0], case.count(7) > 0))
    ours, usgs, happened = np.array(rows).T

    assert world_test.log_score(ours, happened) > world_test.log_score(usgs, happened) + 0.05
    assert ours.sum() == pytest.approx(happened.sum(), rel=0.15)
