"""A scorecard as text, for the terminal and the page alike."""

from typing import NamedTuple

from monitor.evaluation.verify.resampling import (
    AGREES_WITHIN,
    LEAST_OF_EACH_OUTCOME,
    LEAST_SEQUENCES,
)
from monitor.evaluation.verify.results import LawRecord, Reason, Score, Scorecard, ScoreRow, Verdict
from monitor.evaluation.verify.scorecard import WEEK_US
from monitor.times import iso, spell_duration

VERDICTS: dict[Verdict, str] = {
    "agrees": "agrees",
    "too_low": "too low",
    "too_high": "too high",
    "too_few": "too few cases",
}
REFERENCE = (
    "The reference is the USGS's generic forecast for shallow crust (Reasenberg and Jones), from "
    "the largest earthquake so far, together with the usual probability of the place."
)
ENOUGH = (
    f"A ratio needs {LEAST_SEQUENCES} sequences: {LEAST_OF_EACH_OUTCOME} or more with such an "
    f"earthquake, and {LEAST_OF_EACH_OUTCOME} or more without, observed or expected. It agrees if "
    f"its range holds 1, and lies between {1 / AGREES_WITHIN:g} and {AGREES_WITHIN}."
)
OUTCOMES_HEADER = ("expected", "observed", "ratio (95% range)", "verdict")
COUNTS_HEADER = ("forecasts", "sequences", "inside range")
SKILL_HEADER = ("log score", "reference", "gain (95% range)")
_HEADLINES: dict[Verdict, str] = {
    "agrees": "Taken together, the forecasts agree with what followed",
    "too_low": "Taken together, the forecasts were too low",
    "too_high": "Taken together, the forecasts were too high",
    "too_few": "There are too few cases for a verdict",
}
_REASONS: dict[Reason, str] = {
    "unfinished": "their time is not over yet, or has not been read",
    "unobserved": "the catalogue has a gap in their time",
    "too_small": "the region does not record earthquakes so small",
    "outside": "their area reaches outside the region, where such earthquakes are not recorded",
    "late": "they were issued too long after their moment",
    "repeated": "their moment already had a forecast",
    "no_region": "their region is no longer configured",
}


class Line(NamedTuple):
    """A score, and what it is for."""

    size: str
    horizon: str
    score: Score


def headline(card: Scorecard) -> str:
    """Give the verdict."""
    if card.forecasts:
        return _HEADLINES[card.verdict]
    return "No forecast can be scored yet" if card.issued else "There is no forecast to score"


def basis(card: Scorecard) -> str:
    """Say which forecasts were scored."""
    where = f"{'regions' if len(card.regions) > 1 else 'region'} {', '.join(card.regions)}"
    how = "issued" if card.origin == "store" else "made by a replay"
    if card.first_us is None or card.last_us is None:
        number = f"{card.issued:,}" if card.issued else "none"
        return f"Forecasts {how} for {where}: {number}." if card.regions else ""
    models = ", ".join(f"{count:,} by {name}" for name, count in card.models.items())
    return (
        f"{counted(card.forecasts, 'forecast')} from {counted(card.sequences, 'sequence')}, {how} "
        f"from {iso(card.first_us)[:10]} to {iso(card.last_us)[:10]} for {where}."
    ) + (f" Several models made them: {models}." if len(card.models) > 1 else "")


def findings(card: Scorecard) -> list[str]:
    """Return the sentences that go with the verdict."""
    if card.overall is None:
        return []
    inside = f"Of all the counts, {card.overall.inside_range:.1%} were inside their 95% ranges."
    inside *= card.overall.ranges is not None  # a few counts of 0 would give 100%
    misses = _misses(card, "too_low"), _misses(card, "too_high")
    found = *misses, _weight(card.overall), inside, _against_reference(card.overall)
    return list(filter(None, found))


def main_lines(card: Scorecard) -> list[Line]:
    """Return the total, and the two numbers that messages give for a week."""
    found = [Line("all sizes", "all times", card.overall)] if card.overall else []
    found += [_line(card.target, "target size")] if card.target else []
    return found + [_line(row, "larger") for row in card.larger if row.horizon_us == WEEK_US]


def table_lines(card: Scorecard) -> list[Line]:
    """Return every row, and then those of larger earthquakes."""
    return [_line(row, "larger") for row in (*card.rows, *card.larger)]


def outcome_cells(score: Score) -> list[str]:
    """Fill in ``OUTCOMES_HEADER``. With too few cases a ratio would only mislead."""
    ratio = "–"
    if score.ranges and score.expected:
        ratio = "{:.2f} ({:.2f} to {:.2f})".format(
            score.observed / score.expected, *score.ranges.ratio
        )
    return [amount(score.expected), f"{score.observed:,}", ratio, VERDICTS[score.verdict]]


def count_cells(score: Score) -> list[str]:
    """Fill in ``COUNTS_HEADER``."""
    inside = "–" if score.inside_range is None else f"{score.inside_range:.1%}"
    if score.ranges and score.ranges.inside_range:
        inside += " ({:.0%} to {:.0%})".format(*score.ranges.inside_range)
    return [f"{score.forecasts:,}", f"{score.sequences:,}", inside]


def skill_cells(score: Score) -> list[str]:
    """Fill in ``SKILL_HEADER``."""
    gain = f"{score.log_score - score.reference_log_score:+z.3f}"
    if score.ranges:
        gain += " ({:+z.3f} to {:+z.3f})".format(*score.ranges.log_score_gain)
    return [f"{score.log_score:z.3f}", f"{score.reference_log_score:z.3f}", gain]


def left_out(card: Scorecard) -> list[str]:
    """Say how many probabilities were not scored, and why."""
    counts = card.left_out
    return [f"{counts[key]:,} because {why}" for key, why in _REASONS.items() if counts[key]]


def law(record: LawRecord) -> str:
    """Say how a detector's alerts ended."""
    if not record.alerts:
        text = "No alert has ended in this period."
    else:
        text = (
            f"{counted(record.alerts, 'alert')} ended. A larger earthquake followed "
            f"{record.followed:,} of them. Those that reached M {record.target_magnitude:g}: "
            f"{record.followed_by_target:,}."
        )
    if record.backtest:
        text += (
            " In its backtest it caught {caught} of {targets} earthquakes of the target size. "
            "A plain count of events caught {count_rule_caught}."
        ).format(**record.backtest)
    return text


def amount(expected: float) -> str:
    """Round an expected number.

    >>> [amount(value) for value in (1234.5, 12.34, 0.0123, 0.0001)]
    ['1,234', '12.3', '0.01', 'under 0.01']
    """
    digits = 0 if expected >= 100 else 1 if expected >= 1 else 2
    return f"{expected:,.{digits}f}" if expected >= 0.005 else "under 0.01"


def counted(count: int, noun: str) -> str:
    """Put a number before a noun."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _weight(score: Score) -> str:
    """Warn if a few sequences outweigh all the others."""
    if score.ranges is None or score.effective_sequences >= min(
        LEAST_SEQUENCES, score.sequences / 2
    ):
        return ""
    worth = counted(round(score.effective_sequences), "sequence")
    return f"The longest sequences outweigh the rest, so the evidence is worth only about {worth}."


def _misses(card: Scorecard, verdict: Verdict) -> str:
    """Name the rows that disagree. A good total can hide them."""
    lines = (line for line in table_lines(card) if line.score.verdict == verdict)
    names = ", ".join(f"{line.size} in {line.horizon}" for line in lines)
    return names and f"These were {VERDICTS[verdict]}: {names}."


def _against_reference(score: Score) -> str:
    """Say whether the forecasts beat the reference."""
    if score.ranges is None:
        return ""
    low, high = score.ranges.log_score_gain
    how = (
        "better than"
        if low > 0
        else "worse than"
        if high < 0
        else "not clearly better or worse than"
    )
    return f"The forecasts scored {how} the reference, a generic aftershock forecast."


def _line(row: ScoreRow, other_size: str) -> Line:
    size = other_size if row.magnitude is None else f"M {row.magnitude:g}+"
    return Line(size, spell_duration(row.horizon_us), row)
