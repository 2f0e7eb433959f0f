"""The measures of what an alert is worth, and the sentence that tells them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from monitor.times import SECOND_US, iso, iso_seconds, spell_duration

WORTH = (
    "This is not a prediction: such fits often arise by chance, and the method has shown no "
    "skill beyond ordinary clustering."
)


class Outlook(NamedTuple):
    """The probability of a large earthquake, from clustering alone."""

    at_us: int
    magnitude: float
    horizon_us: int
    radius_km: float | None
    """None for the whole region."""
    probability: float
    background_probability: float
    model: str

    def to_json(self) -> dict[str, Any]:
        """Return the outlook as commands and webhooks write it."""
        fields = self._asdict()
        return {
            "at": iso(fields.pop("at_us")),
            "horizon_s": fields.pop("horizon_us") / SECOND_US,
            **fields,
        }


class Ending(NamedTuple):
    """How an alert ended: when, and the magnitude that followed it, if any did."""

    time_us: int
    follower_magnitude: float | None


class TrackRecord(NamedTuple):
    """How a detector's earlier alerts ended. Retracted ones are not counted."""

    alerts: int
    followed: int
    followed_by_target: int
    backtest: dict[str, Any] | None = None

    @classmethod
    def before(cls, at_us: int, endings: Iterable[Ending], target: float) -> "TrackRecord":
        """Count the alerts that had ended by a moment."""
        over = [ending.follower_magnitude for ending in endings if ending.time_us <= at_us]
        followers = [magnitude for magnitude in over if magnitude is not None]
        return cls(len(over), len(followers), sum(magnitude >= target for magnitude in followers))


def percent(probability: float) -> str:
    """Round a probability to no more figures than it deserves.

    >>> [percent(p) for p in (0.234, 0.0234, 0.00234, 0.0000234, 0.999)]
    ['23%', '2%', '0.2%', 'under 0.01%', 'over 99%']
    """
    if probability < 1e-4:
        return "under 0.01%"
    if probability > 0.99:
        return "over 99%"
    return f"{100 * probability:.0f}%" if probability >= 0.0095 else f"{100 * probability:.1g}%"


def sentence(seen: str, outlook: Outlook | None, record: TrackRecord | None, target: float) -> str:
    """Put what was seen, the probability, the usual one and the detector's record in a sentence."""
    odds = "no probability has been worked out for it"
    if outlook:
        where = "in the region" if outlook.radius_km is None else f"within {outlook.radius_km:g} km"
        since = iso_seconds(outlook.at_us)[:16].replace("T", " ")
        generic = ", both from generic values for want of history" * (outlook.model == "generic")
        usual = percent(outlook.background_probability) + generic
        odds = (
            f"the probability of M {outlook.magnitude:g} or more {where} in the "
            f"{spell_duration(outlook.horizon_us)} from {since} UTC is "
            f"{percent(outlook.probability)} (usually {usual})"
        )
    past = "this detector has no record yet"
    if record and record.alerts:
        past = (
            f"{record.followed_by_target} of this detector's {record.alerts} earlier "
            f"alert{'s' * (record.alerts > 1)} ended in M {target:g} or more"
        )
    if record and (test := record.backtest):
        past += (
            f", and in its backtest it caught {test['caught']} of {test['targets']} such "
            f"earthquakes where a plain count of events caught {test['count_rule_caught']}"
        )
    return (
        f"Review {seen}: {odds}, and {past}; this is not a prediction, and the method has shown "
        "no skill beyond ordinary clustering."
    )
