"""The measured skill and calibration that docs/skill.md and docs/outlook.md report."""

from dataclasses import replace

import pytest
from scipy.stats import poisson

from monitor.alerts.measures import Measures
from monitor.catalog.selection import earthquakes
from monitor.config import Region
from monitor.detection.tracker import find_chains
from monitor.evaluation.accuracy import reliability
from monitor.evaluation.judge import Judge
from monitor.files.read import read_files
from monitor.forecasting.forecaster import Forecaster
from monitor.forecasting.history import History
from monitor.science.periods import observed_periods
from monitor.times import EARLIEST_US
from tests.support import VRANCEA, real_data


def studied(name):
    region = VRANCEA if "romania" in name else Region(min_magnitude=1.5)
    catalog = earthquakes(read_files([real_data(f"catalogs/{name}.csv.gz")]).catalog, region)
    return region, catalog, find_chains(catalog, region.detectors[0], int(catalog.time_us[-1]))


@pytest.mark.slow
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
