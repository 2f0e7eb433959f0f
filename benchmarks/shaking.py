"""The intensity relation and the towns' probabilities, against recorded shaking."""

import numpy as np

from benchmarks import shaking_data as data
from benchmarks.measure import factor_between, report
from benchmarks.shaking_fit import chances, fit
from benchmarks.shaking_told import what_people_are_told
from monitor.forecasting.intensity import Source, chance_of_reaching, intensity_and_scatter
from monitor.forecasting.world import DEEP_KM

_LAST_FITTED_YEAR, _LEAST_READINGS = 2007, 30
_NUMERALS = "IV", "VI", "VIII"


def later_years():
    relation = fit(_LAST_FITTED_YEAR)
    later = data.japan_readings().query("year > @_LAST_FITTED_YEAR and km <= @data.NEAR_KM")
    classes = [later.depth_km >= DEEP_KM, later.magnitude.clip(upper=6) // 1]
    for (is_deep, size), readings in later.groupby(classes):
        cells = data.cells(readings)
        expected = chances(cells, relation) @ cells["all"].to_numpy()
        name = f"{'deep' if is_deep else 'crust'}, M {size:.0f}{' and up' * (size == 6)}"
        for degree, numeral, count in zip(data.DEGREES, _NUMERALS, expected, strict=True):
            seen = cells[str(degree)].sum()
            goal = 1.5 if seen >= _LEAST_READINGS and degree < 8 else None
            if max(seen, count) >= 5:
                what = f"{name}, {numeral}: {count:,.0f} expected and {seen:,} seen, a factor of"
                report(what, factor_between(count, seen), at_most=goal)


def vrancea_1990():
    reports = data.vrancea_1990().query("km <= 250")
    size, depth_km = reports.magnitude.iloc[0], reports.depth_km.iloc[0]
    mean, scatter = intensity_and_scatter(size, reports.km.to_numpy(), Source(depth_km, True))
    residual = np.mean(reports.intensity - mean.mean(axis=0))
    report(f"Vrancea 1990: a mean residual of {residual:+.2f}", abs(residual), at_most=0.5)
    expected, seen = chance_of_reaching(6, mean, scatter).sum(), (reports.intensity >= 5.5).sum()
    what = f"Vrancea 1990, VI: {expected:.0f} expected and {seen} seen, a factor of"
    report(what, factor_between(expected, seen), at_most=1.25)


def main():
    later_years()
    vrancea_1990()
    what_people_are_told()
