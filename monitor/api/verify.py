"""The scorecard of a replay or of the store: as JSON, a table, text and a figure."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from monitor.config import Config
from monitor.evaluation.replay import Replay
from monitor.evaluation.verify import results, words
from monitor.evaluation.verify.evidence import Span, replayed_evidence
from monitor.evaluation.verify.scorecard import scorecard
from monitor.forecasting.results import OnStage
from monitor.printing import Record, Tabular, print_table
from monitor.serial import Json
from monitor.times import DAY_US

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from sqlalchemy import Connection


@dataclass(frozen=True, kw_only=True)
class ScorecardReport(results.Scorecard, Tabular):
    """A scorecard that can be printed, shown as a table and drawn."""

    _columns_if_empty = (
        *("magnitude", "larger", "horizon_days", "forecasts", "sequences", "expected", "observed"),
        *("log_score", "reference_log_score", "inside_range", "verdict"),
    )

    def show(self) -> None:
        """Print the verdict, the tables behind it, and the law's record."""
        _say(f"{words.headline(self)}.", words.basis(self), *words.findings(self))
        lines = [*words.table_lines(self), *words.main_lines(self)[:1]]
        if lines:
            outcomes = [[size, time, *words.outcome_cells(score)] for size, time, score in lines]
            print_table(("size", "within", *words.OUTCOMES_HEADER), outcomes)
            print()
            skill = [
                [size, time, *words.count_cells(score), *words.skill_cells(score)]
                for size, time, score in lines
            ]
            print_table(("size", "within", *words.COUNTS_HEADER, *words.SKILL_HEADER), skill)
            print()
            _say("The ratio is observed over expected.", words.ENOUGH, words.REFERENCE)
        reasons = words.left_out(self)
        if reasons:
            print("Probabilities that were left out:", *reasons, sep="\n  ", end="\n\n")
        for record in self.law:
            _say(f"The law, in {record.region}/{record.detector}:", words.law(record))

    def _records(self) -> list[Record]:
        def record(row: results.ScoreRow, is_larger: bool) -> Json:
            known = vars(row) | {"larger": is_larger, "horizon_days": row.horizon_us / DAY_US}
            return {name: known[name] for name in self._columns_if_empty}

        return [record(r, False) for r in self.rows] + [record(r, True) for r in self.larger]

    def _remarks(self) -> list[str]:
        left_out = (f"Probabilities left out: {why}." for why in words.left_out(self))
        return [f"{words.headline(self)}. {words.basis(self)}", *words.findings(self), *left_out]

    def plot(self) -> "Figure":
        """Draw the share of forecasts that came true, against their probability."""
        from monitor.figures.skill import reliability_figure

        return reliability_figure([part.to_json() for part in self.reliability])


def verify_replays(
    replays: Iterable[Replay], span: Span, progress: OnStage = lambda _: None
) -> ScorecardReport:
    """Score the forecasts that some replays issue within a span."""
    evidence = []
    for replay in replays:
        progress(f"replaying {len(replay.history.events):,} earthquakes of region {replay.name}")
        evidence.append(replayed_evidence(replay, span))
    return ScorecardReport(**vars(scorecard(evidence, "replay")))


def verify_store(
    connection: "Connection", config: Config, region: str | None, span: Span, now_us: int
) -> ScorecardReport:
    """Score the forecasts that the daemon issued within a span, for one region or all."""
    from monitor.evaluation.verify.stored import stored_scorecard  # a replay needs no SQLAlchemy

    return ScorecardReport(**vars(stored_scorecard(connection, config, region, span, now_us)))


def _say(*sentences: str) -> None:
    print(textwrap.fill(" ".join(filter(None, sentences)), 100), end="\n\n")
