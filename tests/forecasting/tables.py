"""A bare model's forecast table, by its formulas or by simulation."""

from monitor.forecasting.table import HORIZONS_US
from monitor.forecasting.tabulate import tabulate


def quick_table(model, past, at_us, disc, target, largest, horizons_us=HORIZONS_US):
    return tabulate(model, past, at_us, disc, target, largest, horizons_us, None)


def simulated_table(model, past, at_us, disc, target, largest, horizons_us=HORIZONS_US, seed=0):
    return tabulate(model, past, at_us, disc, target, largest, horizons_us, seed)
