import json
from pathlib import Path

import numpy as np
import pytest

from tests.helpers.support import AWKWARD, PAPER, as_json, real_data, unsourced

REPORTS = ["background", "b-value", "bath", "omori", "next", "outlook", "shaking"]


def vrancea(cli, report, *more):
    path = real_data("catalogs/romania_2014-2023.csv.gz")
    return as_json(
        cli("stats", report, path, "--preset", "vrancea", "--min-magnitude", 3, "--json", *more)
    )


def test_vranceas_background(cli):
    report = vrancea(cli, "background")

    assert report["events"] == 1036
    assert (round(report["beta"], 2), round(report["minus_ln_t0"], 2)) == (2.16, 11.11)


def test_least_squares_is_the_straight_line_through_the_counts(cli):
    report = vrancea(cli, "background", "--method", "least-squares")

    sizes, counts = (np.array(report["observed"][key]) for key in ("magnitudes", "at_least"))
    line = np.polyfit(sizes[sizes >= 3], np.log(counts[sizes >= 3] / report["years"]), 1)
    assert (-report["beta"], report["minus_ln_t0"]) == pytest.approx(line)


def test_vranceas_next_earthquakes(cli):
    report = vrancea(cli, "next")

    assert (report["pairs"], report["by_day"][:5]) == (1035, [280, 202, 125, 103, 80])
    assert round(report["mean_days"], 2) == 3.52
    tables = report["by_former_magnitude"]
    assert sum(part["pairs"] for table in tables for part in table["by_magnitude"]) == 1035
    assert 0.7 < report["confidence"] < 0.9  # the paper has 77% for its own thirty years


def test_vrancea_shakes_more_than_the_crust_unless_the_region_has_its_own_relation(cli):
    path = PAPER / "vrancea_1986.csv"
    Path("own.toml").write_text("[regions.v]\nintensity = { c0 = 3.085 }")

    default = cli("stats", "shaking", path, "--json", "--geojson", "map.json")
    own = cli("stats", "shaking", path, "--json", "--config", "own.toml")

    assert json.loads(Path("map.json").read_text()) == as_json(default)
    Path("own.toml").write_text("[regions.v]\nintensity = { c0 = 2.085 }")
    crust = as_json(cli("stats", "shaking", path, "--json", "--config", "own.toml"))
    assert as_json(own)["max_expected_intensity"] > crust["max_expected_intensity"] + 0.9
    assert as_json(default)["max_expected_intensity"] > crust["max_expected_intensity"]


@pytest.mark.parametrize("name", REPORTS)
def test_each_report_prints_and_plots_from_a_file_or_the_store(cli, name):
    cli("simulate", "--years", 0.5, "--planted", 1, "-o", "s.csv")
    Path("foreshock.toml").write_text("[regions.r]")
    cli("import", "s.csv")

    on_file = as_json(cli("stats", name, "s.csv", "--json", "--plot", "p.png"))
    at = ["--at", on_file["at"]] if "at" in on_file else []
    stored, printed = as_json(cli("stats", name, "--json", *at)), cli("stats", name, *at)

    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert unsourced(stored) == unsourced(on_file)
    assert len(printed.stdout.splitlines()) >= 5


@pytest.mark.parametrize("name", ["background", "b-value", "bath", "omori", "next", "shaking"])
def test_an_empty_catalogue_is_refused_clearly(cli, name):
    done = cli("stats", name, AWKWARD / "header_only.txt", code=2)

    assert "earthquake" in done.stderr


def test_too_few_events_give_an_unknown_light_and_a_generic_outlook(cli):
    path = PAPER / "izmit_1999.csv"

    b_value = as_json(cli("stats", "b-value", path, "--json", "--plot", "p.png"))
    outlook = cli("stats", "outlook", path)

    assert b_value["light"] == "unknown"
    assert "generic values" in outlook.stderr


def test_bath_needs_only_a_beta(cli):
    report = as_json(cli("stats", "bath", "--beta", 2.3, "--json"))

    assert round(report["dynamical"], 3) == 1.23


def test_the_outlook_and_the_forecast_give_one_number(cli):
    asked = PAPER / "izmit_1999.csv", "--json"

    outlook, table = as_json(cli("stats", "outlook", *asked)), as_json(cli("forecast", *asked))
    papers = as_json(cli("stats", "outlook", *asked, "--model", "california"))

    def week(rows):
        return {r["magnitude"]: r["probability"] for r in rows if r["horizon_s"] == 7 * 86_400}

    assert (
        week(r for r in table["forecast"] if r["magnitude"] <= 7).items()
        <= week(outlook["outlook"]).items()
    )
    assert (outlook["model_name"], papers["model_name"]) == ("etas", "california")
    assert "aftershock_p" in outlook["parameters"]
    assert ("cascade" in outlook["parameters"], "cascade" in papers["parameters"]) == (False, True)
