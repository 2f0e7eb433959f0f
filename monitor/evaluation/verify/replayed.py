"""The evidence of a replay: the forecasts that a daemon would have issued."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from monitor.detection.rule import rules_of
from monitor.evaluation.parallel import each, shares
from monitor.evaluation.replay import Replay
from monitor.evaluation.verify.evidence import Evidence, Span, law_record
from monitor.science.periods import observed_periods
from monitor.sequences.issued import Issued
from monitor.sequences.track import Step


def replayed_evidence(replay: Replay, span: Span) -> Evidence:
    """Issue a forecast at each step within a span. The work goes to the present ``workers``."""
    history, tracks = replay.history, replay.tracks
    steps = [(t.id, step) for t in tracks for step in t.own_steps if span.holds(step.time_us)]
    steps.sort(key=lambda pair: pair[1].time_us)  # so that a worker needs few of the fits
    issued = each(partial(_issued, replay), shares(steps))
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
