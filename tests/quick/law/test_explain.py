"""``explain --event`` shows what the detector does, and ``fit`` takes a span of time."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.config import Region
from monitor.law.explanation import explain
from monitor.law.rule import rules_of
from monitor.law.tracker import find_chains
from monitor.times import HOUR_US
from tests.helpers.support import ROOT, T0_US, as_json, catalog_of, quake, real_data

VRANCEA = ROOT / "monitor/demo/data/vrancea_1986.csv"


@pytest.mark.parametrize(
    ("event", "day", "log10_tau0_days", "error"),
    [("vr10", "1986-08-23", -5.08, 0.33), ("vr11", "1986-08-24", -4.76, 0.32)],
)
def test_it_gives_the_papers_fits_from_16_august(cli, tmp_path, event, day, log10_tau0_days, error):
    plot = tmp_path / "window.png"

    (found,) = as_json(
        cli("explain", VRANCEA, "--preset", "vrancea", "--event", event, "--plot", plot, "--json")
    )

    fit = found["candidates"][0]["fit"]
    assert (found["passes"], fit["mainshock_time"][:10]) == (True, day)
    assert fit["log10_tau0_days"] == pytest.approx(log10_tau0_days, abs=0.04)
    assert fit["error"] == pytest.approx(error, abs=0.005)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_it_says_why_there_was_no_alert_on_29_november_2021(cli):
    romania = real_data("catalogs/romania_2014-2023.csv.gz")

    said = cli("explain", romania, "--preset", "vrancea", "--event", "2021_0000093").stdout

    assert "its first is not above all the others, and it falls by 0.5" in " ".join(said.split())


@pytest.mark.parametrize(("event", "cause"), [("vr09", "depth_km"), ("none", "no event")])
def test_an_event_that_the_law_never_saw_is_refused_with_the_cause(cli, event, cause):
    assert cause in cli("explain", VRANCEA, "--preset", "vrancea", "--event", event, code=2).stderr


@given(
    st.lists(st.integers(10, 45), min_size=1, max_size=14),
    st.sampled_from(["all", "envelope", "peaks"]),
)
def test_it_passes_just_where_the_detector_does(sizes, select):
    region = Region(detectors=[{"select": select, "bin": "2h", "min_events": 3}])
    (rule,) = rules_of({"here": region})
    events = catalog_of(
        quake(f"e{n}", 0, size / 10)._replace(time_us=T0_US + n * HOUR_US)
        for n, size in enumerate(sizes)
    )

    explained = {e.id for row, e in enumerate(events) if explain(rule, events, row).passes}

    chains = find_chains(events, rule.detector, T0_US)
    assert explained == {one.sequence[-1] for chain in chains for one in chain.passes}


def test_fit_takes_a_span_of_time(cli):
    span = "--since", "1986-08-16", "--until", "1986-08-23"

    fit = as_json(cli("fit", VRANCEA, "--select", "peaks", *span, "--json"))

    assert (fit["events"], round(fit["error"], 3)) == (6, 0.331)
