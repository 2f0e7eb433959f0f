"""The towns' probabilities for the week after Japan's strong earthquakes, against what came.

It uses only the public Python API, so it can score an earlier release too.
"""

import numpy as np
import pandas as pd

import monitor
from benchmarks import shaking_data as data
from benchmarks.measure import factor_between, report
from monitor.catalog.geometry import distance_km

_HOUR, _WEEK, _MONTH = (pd.Timedelta(text) for text in ("1h", "7D", "30D"))
_SITES_AT_KM = np.linspace(0, 100, 11)
_BOX_DEGREES = 1.5


def mainshocks():
    """Yield each M 5 or more that is the largest within 50 km for 30 days, with its stations."""
    events, stations = data.japan_events(), data.japan_stations()
    for main in events[(events.magnitude >= 5) & (events.time.dt.year >= 1998)].itertuples():
        before = events[events.time.between(main.time - _MONTH, main.time + _HOUR)]
        near = distance_km(before.latitude, before.longitude, main.latitude, main.longitude) <= 50
        if before.magnitude[near].idxmax() != main.Index or main.time + _WEEK > events.time.max():
            continue
        is_open = (stations.opened <= main.time) & (stations.closed > main.time + _WEEK + _HOUR)
        sites = stations[is_open]
        km = distance_km(sites.latitude, sites.longitude, main.latitude, main.longitude)
        if km.min() <= 20:
            yield main, sites.iloc[np.unique(np.abs(km - _SITES_AT_KM[:, None]).argmin(axis=1))]


def forecast_rows(main, sites):
    """Forecast one hour after a mainshock, and set each site's rows against its readings."""
    at, events = main.time + _HOUR, data.japan_events()
    width = _BOX_DEGREES / np.cos(np.radians(main.latitude))
    latitudes = main.latitude - _BOX_DEGREES, main.latitude + _BOX_DEGREES
    longitudes = main.longitude - width, main.longitude + width
    inside = events.latitude.between(*latitudes) & events.longitude.between(*longitudes)
    past = events[inside & (events.time <= at)]
    catalog = monitor.Catalog.from_events(
        monitor.Event(
            e.event, e.time.value // 1000, e.latitude, e.longitude, e.depth_km, e.magnitude
        )
        for e in past.itertuples()
    )
    towns = [
        {"name": str(site.station), "latitude": site.latitude, "longitude": site.longitude}
        for site in sites.itertuples()
    ]
    region = {"latitude": latitudes, "longitude": longitudes, "towns": towns}
    where = {"near": (main.latitude, main.longitude), "at": at.to_pydatetime()}
    rows = monitor.forecast(catalog, region=region, **where).towns
    readings = data.japan_intensities()
    in_week = readings.time.between(at, at + _WEEK)
    strongest = readings[in_week].groupby("station").jma_intensity.max()
    for row in rows:
        if row.name in {town["name"] for town in towns} and row.horizon_us * 1000 == _WEEK.value:
            came = strongest.get(int(row.name), 0) >= data.JMA_FROM[row.intensity] - 1e-6
            yield main.event, main.time.year, main.depth_km, row.intensity, row.probability, came


def all_rows():
    rows = [row for main, sites in mainshocks() for row in forecast_rows(main, sites)]
    return pd.DataFrame(rows, columns=["event", "year", "depth_km", "degree", "chance", "came"])


def what_people_are_told():
    rows = all_rows()
    rows["score"] = np.log(np.where(rows.came, rows.chance, 1 - rows.chance).clip(1e-6))
    print(f"  the week after {rows.event.nunique()} earthquakes:")
    for name, chosen, goal in (
        ("felt", rows.degree == 4, 1.25),
        ("felt, after a deep earthquake", (rows.degree == 4) & (rows.depth_km >= 50), None),
        ("damaging", rows.degree == 6, 1.5),
        ("heavily damaging", rows.degree == 8, None),
    ):
        expected, seen = rows.chance[chosen].sum(), rows.came[chosen].sum()
        what = f"{name}: log score {rows.score[chosen].mean():.4f}, {expected:.0f} expected"
        report(f"{what} and {seen} seen, a factor of", factor_between(expected, seen), at_most=goal)
    return rows
