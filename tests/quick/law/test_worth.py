from itertools import permutations

import numpy as np
import pytest

from monitor.config import Detector, Region
from monitor.evaluation.replay import replay
from monitor.evaluation.rules import shuffled
from monitor.evaluation.simulate import Recipe, simulate
from monitor.law.chance import chance
from monitor.law.windows import Windows
from tests.helpers.reference_detector import best_fit
from tests.helpers.support import catalog_of, paper, swarms


@pytest.mark.parametrize("select", ["all", "peaks", "envelope"])
def test_on_shuffled_catalogues_chance_is_no_smaller_than_a_p_value(select):
    rule, chances = Detector(select=select, bin="20m", min_events=3, min_drop=0.3, max_events=8), []
    for seed in range(300):
        catalog = shuffled(catalog_of(swarms(seed % 7, (12, 70)[seed % 2], places=1)), 10, seed)
        members = Windows(catalog, rule).members(len(catalog) - 1)
        chances.append(chance(catalog.time_us[members], catalog.magnitude[members], rule))
    for level in (0.01, 0.05, 0.1, 0.25):
        allowance = 2.5 * (level * (1 - level) / 300) ** 0.5
        assert np.mean(np.array(chances) <= level) <= level + allowance
    assert min(chances) < 0.05


def test_chance_agrees_with_trying_every_order():

    events, rule = paper("izmit_1999")[6:12], Detector()
    orders = (
        [e._replace(magnitude=o.magnitude) for e, o in zip(events, p, strict=True)]
        for p in permutations(events)
    )
    errors = np.array([best_fit(order, rule)[0] for order in orders])
    catalog = catalog_of(events)
    found = chance(catalog.time_us, catalog.magnitude, rule)
    assert found == pytest.approx(np.mean(errors <= errors[0] + 1e-9), abs=0.015)
    assert found == chance(catalog.time_us, catalog.magnitude, rule)


def test_the_sentence_has_the_probability_the_usual_one_and_the_record():
    first, second = (
        a.to_json() for a in replay(catalog_of(paper("izmit_1999")), {"izmit": Region()})
    )
    assert "probability of M 4.5 or more within 20 km" in second["summary"]
    assert "(usually 0.03%), from generic values" in second["summary"]
    assert "no record yet" in first["summary"]
    assert "0 of this detector's 1 earlier alert ended" in second["summary"]
    assert ". " not in second["summary"]
    assert " will " not in second["summary"]
    assert "generic background" in second["fit"]["warnings"][-1]


def test_cutting_a_catalogue_changes_nothing_said_before_the_cut():
    catalog, regions = simulate(Recipe(years=1.5, seed=2)), {"r": Region()}
    whole = replay(catalog, regions)
    assert {alert.outlook.model for alert in whole} == {"generic", "fitted"}
    for cut in np.random.default_rng(1).integers(300, len(catalog), 3):
        cut_us = catalog.time_us[cut - 1]
        early = replay(catalog.take(slice(cut)), regions)
        assert [a.id for a in early] == [a.id for a in whole if a.opened_us <= cut_us]
        assert [a for a in early if a.ended_us] == [
            a for a in whole if a.ended_us and a.ended_us <= cut_us
        ]
    # What is said at the very moment of a pass does not change either.
    last = whole[-1]
    (at_once,) = (a for a in replay(catalog, regions, last.sequence[-1].time_us) if a.id == last.id)
    assert (at_once.chance, at_once.outlook, at_once.fit) == (last.chance, last.outlook, last.fit)
