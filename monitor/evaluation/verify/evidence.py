"""All that the scorecard needs to know of one region, be it from the store or from a replay."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from monitor.evaluation.parallel import each, shares
from monitor.evaluation.replay import Replay
from monitor.evaluation.verify.results import LawRecord
from monitor.forecasting.history import History
from monitor.law.rule import Rule, rules_of
from monitor.law.track_record import Outcome, track_record_of
from monitor.science.periods import Periods, observed_periods
from monitor.sequences.issued import Issued
from monitor.sequences.track import Step
from monitor.serial import Json
from monitor.times import EARLIEST_US, LATEST_US

_STEPS_WORTH_A_WORKER = 500


class Span(NamedTuple):
    """The moments to score. It leaves out its end, so that monthly reports add up."""

    since_us: int = EARLIEST_US
    until_us: int = LATEST_US

    def holds(self, time_us: int) -> bool:
        """Tell whether a moment lies in it."""
        return self.since_us <= time_us < self.until_us


@dataclass(frozen=True)
class Evidence:
    """The forecasts of the region called ``name``, and what followed them."""

    name: str
    issued: Sequence[Issued]
    """In the order in which they were issued."""
    history: History | None = None
    """Its earthquakes as they are known now. None if the region is no longer configured."""
    observed: Periods = field(default_factory=Periods)
    read_through_us: int = EARLIEST_US
    merged_into: Mapping[str, str] = field(default_factory=dict)
    """By the id of each sequence that became part of another."""
    already_seen: Mapping[int, Collection[str]] = field(default_factory=dict)
    """By a forecast's moment: the ids of earthquakes that it saw, whatever their time is now."""
    law: Sequence[LawRecord] = ()


def law_record(
    rule: Rule, outcomes: Iterable[Outcome], span: Span, backtest: Json | None = None
) -> LawRecord:
    """Count how a rule's alerts ended within a span."""
    followers = [one.follower_magnitude for one in outcomes if span.holds(one.ended_us)]
    target = rule.region.target_magnitude
    counts = track_record_of(np.array(followers, dtype=float), target, backtest)
    region, detector = rule.key
    return LawRecord(**vars(counts), region=region, detector=detector, target_magnitude=target)


def replayed_evidence(replay: Replay, span: Span) -> Evidence:
    """Issue a forecast at each step within a span. The work goes to the present ``workers``."""
    history, tracks = replay.history, replay.tracks
    steps = [(t.id, step) for t in tracks for step in t.own_steps if span.holds(step.time_us)]
    steps.sort(key=lambda pair: pair[1].time_us)  # so that a worker needs few of the fits
    issued = each(partial(_issued, replay), shares(steps, _STEPS_WORTH_A_WORKER))
    # A file may go on after the region's last earthquake. That time is quiet, unless it is a gap.
    observed = observed_periods(np.r_[history.with_neighbours.time_us, replay.until_us])
    return Evidence(
        name=replay.name,
        issued=[one for share in issued for one in share],
        history=history,
        observed=observed,
        read_through_us=replay.until_us,
        merged_into={t.id or "": t.merged_into.id or "" for t in tracks if t.merged_into},
        law=[
            law_record(rule, replay.outcomes[rule.detector.name].values(), span)
            for rule in rules_of({replay.name: history.region})
        ],
    )


def _issued(replay: Replay, steps: Sequence[tuple[str | None, Step]]) -> list[Issued]:
    return [replay.issued_at(*step) for step in steps]
