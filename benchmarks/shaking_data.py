"""Recorded shaking: the intensities of Japan's agency (JMA), and Europe's peak velocities."""

from functools import cache

import numpy as np
import pandas as pd

from monitor.catalog.geometry import distance_km
from monitor.forecasting.intensity import intensity_of_velocity, is_in_vrancea
from tests.helpers.support import real_data

JMA_FROM = {4: 2.2, 6: 4.1, 8: 5.4}
"""The instrumental intensities from which MMI IV, VI and VIII count."""
DEGREES = tuple(JMA_FROM)
NEAR_KM, FAR_KM, FAR_FROM_MAG = 150, 400, 6.0
"""Stations count within the first distance, and for a large earthquake within the second."""


def _table(name, *times):
    table = pd.read_csv(real_data(f"shaking/{name}.csv.gz"))
    for column in times:
        table[column] = pd.to_datetime(table[column], utc=True, format="ISO8601")
    return table


@cache
def japan_events():
    """Return the felt earthquakes from M 3."""
    events = _table("japan_events", "time")
    return events[events.magnitude >= 3].sort_values("time", ignore_index=True)


@cache
def japan_stations():
    stations = _table("japan_stations", "opened", "closed")
    return stations.assign(closed=stations.closed.fillna(pd.Timestamp("2100", tz="UTC")))


@cache
def japan_intensities():
    times = _table("japan_events", "time").set_index("event").time
    return _table("japan_intensities").dropna(subset="jma_intensity").join(times, on="event")


@cache
def japan_readings():
    """Return a row for each earthquake and each station that was open near it.

    A station that reported nothing was below JMA's least intensity, and gets 0.
    """
    events, stations = japan_events().query("hypocentres == 1"), japan_stations()
    opened, closed = (stations[name].to_numpy("datetime64[us]") for name in ("opened", "closed"))
    places, numbers = stations[["latitude", "longitude"]].to_numpy(), stations.station.to_numpy()
    parts = []
    for event in events.itertuples():
        time = event.time.to_datetime64()
        is_near = np.abs(places[:, 0] - event.latitude) < 4
        rows = np.flatnonzero(is_near & (opened <= time) & (time < closed))
        km = distance_km(*places[rows].T, event.latitude, event.longitude)
        wanted = km <= _reach_km(event.magnitude)
        parts.append((np.full(wanted.sum(), event.Index), numbers[rows[wanted]], km[wanted]))
    columns = map(np.concatenate, zip(*parts, strict=True))
    readings = pd.DataFrame(dict(zip(("row", "station", "km"), columns, strict=True)))
    rows = pd.Series(events.index, events.event)
    reported = (
        japan_intensities().assign(row=lambda table: table.event.map(rows)).dropna(subset="row")
    )
    reported = reported.groupby(["row", "station"], as_index=False).jma_intensity.max()
    readings = readings.merge(reported.astype({"row": int}), how="left").fillna(0)
    of_event = events.assign(year=events.time.dt.year)[["year", "magnitude", "depth_km"]]
    readings = readings.join(of_event, on="row")
    # A straight line between the three known values, and beyond them.
    jma, mmi = [-1.6, *JMA_FROM.values(), 8.0], [-0.5, 3.5, 5.5, 7.5, 11.5]
    return readings.assign(intensity=np.interp(readings.jma_intensity + 1e-6, jma, mmi))


@cache
def europe_readings():
    """Return the plausible peaks of earthquakes from M 4, one for each earthquake and station."""
    peaks = _table("peaks_europe", "time").dropna(subset=["magnitude", "depth_km"])
    peaks = peaks[peaks.pgv_cm_s.between(1e-4, 300) & peaks.pga_pct_g.between(1e-4, 300)]
    peaks = peaks[peaks.magnitude >= 4].drop_duplicates(["event", "site"])
    where = peaks.latitude, peaks.longitude
    return peaks.assign(
        km=distance_km(*where, peaks.site_latitude, peaks.site_longitude),
        depth_km=peaks.depth_km.clip(lower=0),
        intensity=intensity_of_velocity(peaks.pgv_cm_s),
        in_vrancea=is_in_vrancea(*where) & (peaks.depth_km >= 60),
    )


def within_reach(readings):
    return readings[readings.km <= _reach_km(readings.magnitude)]


def _reach_km(magnitude):
    return np.where(magnitude >= FAR_FROM_MAG, FAR_KM, NEAR_KM)


def vrancea_1990():
    """Return the reports of the M 7.0. Their licence allows a check, and no fit."""
    reports = _table("reports_vrancea_1990")
    sites = reports.site_latitude, reports.site_longitude
    return reports.assign(km=distance_km(reports.latitude, reports.longitude, *sites))


def cells(readings):
    """Count the readings that reach each degree, in cells of magnitude, depth and distance."""
    reached = {str(degree): readings.intensity >= degree - 0.5 for degree in DEGREES}
    keys = [
        readings.magnitude.round(1).rename("size_class"),
        (6 * np.log(readings.depth_km + 5)).round().rename("depth_class"),
        (10 * np.log(readings.km + 3)).round().rename("km_class"),
    ]
    groups = readings[["magnitude", "depth_km", "km"]].assign(**reached, all=1).groupby(keys)
    sums = dict.fromkeys([*reached, "all"], "sum")
    return groups.agg({"magnitude": "mean", "depth_km": "mean", "km": "mean"} | sums)
