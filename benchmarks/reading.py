"""Our readers against ObsPy's and pandas's, and a large CSV against a small one."""

import tempfile
import warnings
from pathlib import Path

import obspy
import pandas

from benchmarks.catalogues import unpacked
from benchmarks.measure import best_s, in_fresh_process, report, require
from monitor.files.read import read_files
from monitor.files.write import WRITERS
from monitor.times import DAY_US
from tests.helpers.support import REAL_DATA, swarms


def written(path, events, form):
    with path.open("w", encoding="utf-8") as file:
        WRITERS[form](events, file)
    return path


def against_obspy(what, path, obspy_format, goal):
    with warnings.catch_warnings(action="ignore"):
        theirs_s = best_s(lambda: obspy.read_events(path, format=obspy_format))
    report(f"{what}, against ObsPy", theirs_s / best_s(lambda: read_files([path]), 5), "x", goal)


def placed(count):
    """Events that all have a place name of their own, which is the worst case for memory."""
    for block in range(count // 100_000):
        for event in swarms(block, 100_000, 300 * DAY_US, start_us=block * 300 * DAY_US):
            name = f"us{block:03d}{event.id:>07}"
            yield event._replace(id=name, place=f"{name[2:]} km NNW of Somewhere")


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, events = Path(name), [e._replace(place="Norcia") for e in swarms(1, 3000)]
        against_obspy("lean QuakeML", written(folder / "q", events, "quakeml"), "QUAKEML", 15)
        if (real := REAL_DATA / "responses/sed_query_full.xml").exists():
            against_obspy("QuakeML from SED", real, "QUAKEML", 15)
        against_obspy("FDSN text", written(folder / "t", events, "text"), "EVENTTXT", 30)

        italy = unpacked("italy_2005-2019", folder)
        ours_s = best_s(lambda: read_files([italy]))
        report("Italy's CSV", ours_s, " s")
        report(
            "its time against pandas",
            ours_s / best_s(lambda: pandas.read_csv(italy)),
            "x",
            at_most=2,
        )

        runs = {}
        for count in (300_000, 3_000_000):
            path = written(folder / "c", placed(count), "csv")
            setup = "from monitor.files.read import read_files"
            runs[count] = tuple(in_fresh_process(setup, f"read_files([{str(path)!r}])"))
        report("CSV of 3,000,000 events", runs[3_000_000][0], " s")
        report("its time against 300,000", runs[3_000_000][0] / runs[300_000][0], "x", at_most=12)
        require("its peak memory", runs[3_000_000][1], " MB", at_most=1000)
