"""Which forecasts are scored, what counts as their outcome, and when there is a verdict."""

import json
import math
from dataclasses import replace

import pytest

from monitor.catalog.geometry import Disc
from monitor.config import Region
from monitor.evaluation.verify import words
from monitor.evaluation.verify.evidence import Evidence
from monitor.evaluation.verify.scorecard import scorecard
from monitor.forecasting.history import History
from monitor.forecasting.table import Row, Within
from monitor.science.periods import Periods
from monitor.times import DAY_US, HOUR_US, SECOND_US
from tests.helpers.forecasts import DAY_S, forecast, simulated
from tests.helpers.support import T0_US, VRANCEA, catalog_of, quake

MAIN = quake("main", 0, 6.0)
END_US = T0_US + 2000 * DAY_US


def evidence(issued, events=(), region=None, **more):
    history = History.of(catalog_of(events), region or Region())
    known = {"observed": Periods(((T0_US, END_US),)), "read_through_us": END_US} | more
    return Evidence("here", issued, history, **known)


def scored(issued, events=(), region=None, **more):
    return scorecard([evidence(issued, events, region, **more)], "store")


def row(magnitude=5.0, days=1, probability=0.2, usual=0.01, counts=(0, 0, 1)):
    return Row(days * DAY_US, magnitude, probability, usual, 0.3, *counts)


def left_out(card):
    return {reason: count for reason, count in card.left_out.items() if count}


def one_each(count, came, probability=0.5):
    """Score sequences of one forecast each. An M 5 follows the first so many."""
    mains = [quake(f"m{n}", 2 * n * DAY_S, 6.0) for n in range(count)]
    after = [quake(f"a{n}", 2 * n * DAY_S + 60, 5.0) for n in range(came)]
    return scored([forecast(m, 0, m.id, [row(probability=probability)]) for m in mains], after)


def test_a_row_by_hand():
    after = [quake("a", 600, 5.0), quake("b", 1200, 5.5)]

    card = scored([forecast(MAIN), forecast(MAIN, 0.01), forecast(MAIN, 2)], [MAIN, *after])

    (found,), (larger,) = card.rows, card.larger
    assert (found.forecasts, found.sequences, found.observed) == (3, 1, 2)
    assert (found.expected, found.inside_range) == pytest.approx((0.6, 2 / 3))
    assert found.log_score == pytest.approx((2 * math.log(0.2) + math.log(0.8)) / 3)
    assert (larger.observed, larger.inside_range, larger.magnitude) == (0, None, None)
    assert larger.log_score == pytest.approx(math.log(0.9))
    assert (card.verdict, found.ranges) == ("too_few", None)


def test_the_reference_is_the_generic_forecast_together_with_the_usual_probability():
    # M 6.05 counts from M 6, for which the first week's generic probability is 0.0658.
    card = scored([forecast(MAIN, rows=[row(6.05, 7, usual=0.1)])])

    assert card.rows[0].reference_log_score == pytest.approx(math.log(0.9342 * 0.9), abs=1e-4)


@pytest.mark.parametrize(
    ("event", "observed", "larger"),
    [
        (quake("rounds up", 60, 4.95), 1, 0),
        (quake("rounds down", 60, 4.94), 0, 0),
        (quake("equal", 60, 6.0), 1, 0),
        (quake("larger", 60, 6.01), 1, 1),
        (quake("at the moment", 0, 7.0), 0, 0),
        (quake("just after", 0.001, 7.0), 1, 1),
        (quake("at the end", DAY_S, 5.0), 1, 0),
        (quake("after the end", DAY_S + 1, 5.0), 0, 0),
        (quake("at 19 km", 60, 5.0, 42.17), 1, 0),
        (quake("at 21 km", 60, 5.0, 42.19), 0, 0),
        (quake("nowhere", 60, 5.0, None, None), 0, 0),
        (quake("blast", 60, 5.0, event_type="quarry blast"), 0, 0),
    ],
    ids=lambda value: getattr(value, "id", ""),
)
def test_what_makes_a_forecast_come_true(event, observed, larger):
    card = scored([forecast(MAIN)], [event])

    assert (card.rows[0].observed, card.larger[0].observed) == (observed, larger)


def test_two_solutions_of_one_earthquake_count_once():
    card = scored([forecast(MAIN)], [quake("a", 600, 5.1), quake("copy", 601, 5.2)])

    assert (card.rows[0].observed, card.rows[0].inside_range) == (1, 1)


def test_a_forecast_for_the_whole_region_counts_all_of_it_but_no_neighbour():
    region = Region(latitude=(40, 43), longitude=(12, 14))
    events = [quake("far", 60, 5.0, 40.1), quake("neighbour", 120, 6.5, 43.05)]

    card = scored([forecast(MAIN, area=Disc())], events, region)

    assert (card.rows[0].observed, card.larger[0].observed) == (1, 0)


def test_false_certainties_leave_every_number_finite():
    for card in one_each(30, 15, probability=0.0), one_each(30, 15, probability=1.0):
        assert -20 < card.rows[0].log_score < -10
        assert json.loads(json.dumps(card.to_json(), allow_nan=False))["verdict"] != "agrees"


def test_only_whole_and_observed_windows_are_scored():
    issued = [forecast(MAIN, day, rows=[row(days=1), row(days=7)], larger=None) for day in (0, 18)]
    observed = Periods(((T0_US, T0_US + 3 * DAY_US), (T0_US + 5 * DAY_US, T0_US + 20 * DAY_US)))

    card = scored(issued, observed=observed, read_through_us=T0_US + 20 * DAY_US)

    assert [(r.horizon_us, r.forecasts) for r in card.rows] == [(DAY_US, 2)]
    assert left_out(card) == {"unfinished": 1, "unobserved": 1}


def test_a_late_forecast_counts_only_for_the_long_horizons():
    late = forecast(MAIN, rows=[row(days=1), row(days=7)], larger=None, late_us=2 * HOUR_US)

    card = scored([late])

    assert ([r.horizon_us for r in card.rows], left_out(card)) == ([7 * DAY_US], {"late": 1})


@pytest.mark.parametrize(
    ("largest", "sequence", "counted"),
    [
        (MAIN._replace(magnitude=6.4), "s", 1),
        (MAIN._replace(time_us=T0_US + 3 * SECOND_US), "s", 1),
        (MAIN._replace(id="renamed"), "s", 1),
        (MAIN, "merged", 1),
        (quake("another", 10, 6.5), "s", 2),
    ],
)
def test_only_the_first_forecast_for_a_moment_counts(largest, sequence, counted):
    again = forecast(largest, 0, sequence, [row(probability=0.9)])

    (found,) = scored([forecast(MAIN), again]).rows

    assert (found.forecasts, found.expected) == (counted, pytest.approx(0.2 + 0.9 * (counted - 1)))


@pytest.mark.parametrize(
    ("min_magnitude", "sizes", "rows"),
    [
        (3.0, [3.0, 3.1], [3.0, 5.0]),
        (3.0, [3.01, 3.12], [5.0]),
        (2.95, [3.01, 3.12], [3.0, 5.0]),
        (None, [4.5, 4.6] * 100 + [2.0], [5.0]),
        (None, [4.5, 4.6], [3.0, 5.0]),
    ],
)
def test_magnitudes_that_are_not_recorded_are_not_scored(min_magnitude, sizes, rows):
    events = [quake(n, 60 * n, size) for n, size in enumerate(sizes)]
    issued = forecast(MAIN, rows=[row(3.0), row(5.0)])

    card = scored([issued], events, Region(min_magnitude=min_magnitude))

    assert [r.magnitude for r in card.rows] == rows
    assert card.left_out["too_small"] == 2 - len(rows)


def test_a_disc_on_the_border_is_scored_for_the_share_that_is_recorded():
    region = Region(latitude=(40, 42), longitude=(12, 14))
    issued = forecast(MAIN, rows=[row(3.0), row(5.0)])

    card = scored([issued], [quake("neighbour", 60, 5.0, 42.1)], region)

    small, fetched = card.rows
    assert fetched.expected == issued.forecast[1].probability
    assert 1 - small.expected == pytest.approx((1 - issued.forecast[0].probability) ** 0.5, 0.02)
    assert left_out(card) == {}


def test_a_disc_that_lies_mostly_outside_is_not_scored_for_small_earthquakes():
    region = Region(latitude=(40, 41.95), longitude=(12, 14))

    card = scored([forecast(MAIN, rows=[row(3.0)])], [], region)

    assert left_out(card) == {"outside": 1}


def test_after_a_great_vrancea_earthquake_every_row_is_scored():
    main = MAIN._replace(latitude=45.6, longitude=26.5, depth_km=130, magnitude=7.4)
    issued = forecast(main, rows=[row(size) for size in (3.0, 4.0, 5.0, 6.0)])
    issued = replace(issued, within=Within(45.6, 26.5, 100))

    card = scored([issued], [], VRANCEA)

    assert [one.magnitude for one in card.rows] == [3, 4, 5, 6]
    assert not any("inside" in sentence for sentence in words.findings(card))


def test_sequences_that_share_earthquakes_are_one_case():
    issued = [forecast(quake(name, n * DAY_S, 6.0), 0, name) for n, name in enumerate("abc")]
    overlapping = replace(evidence([forecast(issued[2].largest, 1, "d")]), name="there")

    card = scorecard([evidence(issued, merged_into={"a": "b"}), overlapping], "store")

    assert (card.forecasts, card.sequences, card.regions) == (4, 2, ("here", "there"))


def test_a_change_of_the_model_or_of_the_target_shows():
    first = forecast(MAIN, rows=[row(4.5, 7), row(5.0, 7)])
    later = forecast(MAIN, 1, rows=[row(5.0, 7, probability=0.5)])
    later = replace(later, model="california", outlook=replace(later.outlook, magnitude=5.0))

    card = scored([first, later])

    assert card.models == {"etas": 1, "california": 1}
    assert (card.target.magnitude, card.target.expected) == (None, pytest.approx(0.7))


@pytest.mark.parametrize(
    ("count", "came", "probability", "verdict"),
    [
        (100, 50, 0.5, "agrees"),
        (100, 75, 0.5, "too_low"),
        (100, 25, 0.5, "too_high"),
        (100, 0, 0.5, "too_high"),
        (100, 0, 0.01, "too_few"),
        (100, 100, 0.99, "too_few"),
        (100, 6, 0.06, "too_few"),
        (9, 0, 0.9, "too_few"),
    ],
)
def test_the_verdict(count, came, probability, verdict):
    assert one_each(count, came, probability).verdict == verdict


def test_more_forecasts_of_the_same_sequences_do_not_narrow_the_range():
    mains = [quake(f"m{n}", 2 * n * DAY_S, 6.0) for n in range(40)]
    after = [quake(f"a{n}", (2 * n + 0.9) * DAY_S, 5.0) for n in range(10)]

    few, many = (
        scored([forecast(m, n / 100, m.id) for m in mains for n in range(each)], after).overall
        for each in (1, 20)
    )

    assert many.forecasts == 20 * few.forecasts
    assert many.ranges.ratio == pytest.approx(few.ranges.ratio)
    error = math.sqrt(0.25 * 0.75 / 40) / 0.2
    assert few.ranges.ratio == pytest.approx((1.25 - 2 * error, 1.25 + 2 * error), abs=0.05)


def test_a_true_model_passes_and_doubled_rates_fail():
    true, doubled = (scored(*simulated(0, factor=factor)[::-1]) for factor in (1, 2))

    assert (true.verdict, doubled.verdict) == ("agrees", "too_high")
    assert true.overall.log_score > doubled.overall.log_score
    assert true.overall.inside_range >= 0.95 > doubled.overall.inside_range
    assert sum(part.forecasts for part in true.reliability) == true.overall.forecasts
