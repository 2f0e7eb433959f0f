"""Fit the intensity relation, and write its values into monitor/forecasting/intensity.toml."""

import re

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from benchmarks import shaking_data as data
from monitor.forecasting.intensity import (
    VRANCEA_MAGNITUDES,
    Relation,
    chance_of_reaching,
    fitted_intensity,
    fitted_scatter,
    log_velocity_of,
)
from tests.helpers.support import ROOT

_START = Relation(3.5, 1.3, 0, -1.2, 0, -0.1, 0.5, 0, 1.5, 0.3, 0.75, 0, 0, 0, 0)
_FITTED_TOGETHER = 12  # the first values; the others are fitted to what they leave
_UNCENSORED_FROM = 3.5  # where this is expected, nearly every station reports
_LEAST_AT_A_STATION, _LEAST_FOR_AN_EARTHQUAKE = 10, 5
_VRANCEA_KM = 250
_MOST_OFF = 3.5  # degrees: about four standard deviations


def means(readings, relation):
    """Return the mean intensity of each reading, for each direction of the rupture."""
    columns = (readings[name].to_numpy() for name in ("magnitude", "km", "depth_km"))
    return fitted_intensity(*columns, relation)


def chances(readings, relation):
    """Return the chance of each degree or more, with a row for each degree."""
    mean = means(readings, relation)
    scatter = fitted_scatter(mean, relation)
    return np.array([chance_of_reaching(degree, mean, scatter) for degree in data.DEGREES])


def fit(last_year=9999):
    """Fit to Japan's readings up to a year, and to Europe's. Vrancea's give only its own term."""
    japan, europe = data.japan_readings().query("year <= @last_year"), data.europe_readings()
    japan_cells = data.cells(japan)
    # Some European records have the wrong unit. A first fit, to Japan alone, shows which.
    expected = means(europe, _ordered_probit(japan_cells)).mean(axis=0)
    europe = europe[(europe.intensity - expected.clip(min=1)).abs() <= _MOST_OFF]
    europe_cells = data.cells(data.within_reach(europe.query("~in_vrancea")))
    relation = _ordered_probit(pd.concat([japan_cells, europe_cells]))
    at_m4, from_m5 = _vrancea_terms(europe.query("in_vrancea"), relation)
    site_share = _site_share(japan, relation)
    return relation._replace(site_share=site_share, vrancea_at_m4=at_m4, vrancea_from_m5=from_m5)


def _ordered_probit(cells):
    """Find the values that make the counts below IV, below VI, below VIII and above most likely."""
    reached = cells[["all", *map(str, data.DEGREES)]].to_numpy().T
    counts = -np.diff(reached, axis=0, append=0)

    def relation_of(values):
        return Relation(*values, *_START[_FITTED_TOGETHER:])

    def loss(values):
        shares = -np.diff(chances(cells, relation_of(values)), axis=0, prepend=1, append=0)
        return -(counts * np.log(shares.clip(1e-12))).sum() / reached[1].sum()

    best = minimize(loss, _START[:_FITTED_TOGETHER], method="BFGS", options={"gtol": 1e-6})
    return relation_of(best.x)


def _site_share(japan, relation):
    """Return the share of the residuals' variance that lies between the stations."""
    readings = japan[(japan.jma_intensity > 0) & (japan.magnitude >= 4)]
    mean = means(readings, relation).mean(axis=0)
    residuals = ((readings.intensity - mean) / fitted_scatter(mean, relation))[
        mean >= _UNCENSORED_FROM
    ]
    stations = residuals.groupby(readings.station).agg(["mean", "var", "size"])
    stations = stations[stations["size"] >= _LEAST_AT_A_STATION]
    between = stations["mean"].var() - (stations["var"] / stations["size"]).mean()
    return between / (between + stations["var"].mean())


def _vrancea_terms(peaks, relation):
    """Fit a line in magnitude to each earthquake's median residual of log10 velocity."""
    peaks = peaks[peaks.km <= _VRANCEA_KM]
    expected = log_velocity_of(means(peaks, relation).mean(axis=0))
    events = peaks.assign(residual=np.log10(peaks.pgv_cm_s) - expected).groupby("event")
    events = events[["magnitude", "residual"]].median()[events.size() >= _LEAST_FOR_AN_EARTHQUAKE]
    return np.polyval(np.polyfit(events.magnitude, events.residual, 1), VRANCEA_MAGNITUDES)


def main():
    path = ROOT / "monitor/forecasting/intensity.toml"
    text = path.read_text("utf-8")
    for name, value in fit()._asdict().items():
        text = re.sub(rf"(?m)^{name} = .*", f"{name} = {value:.4f}", text)
    path.write_text(text, "utf-8")
    print(text)


if __name__ == "__main__":
    main()
