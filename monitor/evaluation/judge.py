"""Score a set of alerts against the earthquakes that they should have come before."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc, betaincinv, gammaincinv

from monitor.catalog import Catalog
from monitor.catalog.columns import Bools
from monitor.config import Detector
from monitor.evaluation.covers import NOT_COVERED, Covers, SpaceTime
from monitor.law.rule import Chain, Pass
from monitor.science.decluster import independent_events
from monitor.science.periods import Coverage, observed_periods


class RuleScore(NamedTuple):
    """How one rule did."""

    alerts: int
    followed: int
    alarm_fraction: float
    catches: list[tuple[int, Pass] | None]
    """For each target that was caught: when its alert opened, and that alert's latest pass."""

    @property
    def hits(self) -> Bools:
        """Which targets were caught."""
        return np.array([catch is not None for catch in self.catches], dtype=bool)

    def to_json(self) -> dict[str, Any]:
        """Return the counts, and the gain: the share caught over the share of space-time."""
        caught, targets = int(self.hits.sum()), len(self.catches)
        scale = 1 / self.alarm_fraction if self.alarm_fraction and targets else None
        return {
            "alerts": self.alerts,
            "followed": self.followed,
            "caught": caught,
            "alarm_fraction": self.alarm_fraction,
            "gain": scale and scale * caught / targets,
            "gain_range": scale and [scale * share for share in share_range(caught, targets)],
        }


class Judge:
    """The targets of a catalogue from some time on, and the measure of space-time under alert.

    With ``arrivals_us``, the time at which each event was received, no pass counts before that.
    Gaps in the history are left out; ``coverage`` is what the store knows of them.
    """

    def __init__(
        self,
        catalog: Catalog,
        detector: Detector,
        target: float,
        since_us: int,
        arrivals_us: Mapping[str, int] | None = None,
        coverage: Coverage | None = None,
    ) -> None:
        self._arrivals_us = arrivals_us
        self.since_us, self.until_us = (
            max(since_us, int(catalog.time_us[0])),
            int(catalog.time_us[-1]),
        )
        observed = observed_periods(catalog.time_us, coverage)
        self.periods = observed.between(self.since_us, self.until_us)
        self.years = self.periods.years
        targets = catalog.take(independent_events(catalog, target))
        self.targets = targets.take(targets.time_us >= self.since_us)
        self._detector = detector
        self._space_time = SpaceTime(catalog, self.periods)

    def count(self, chains: Sequence[Chain]) -> int:
        """Count the alerts that opened within the period."""
        return self._count(self._as_received(chains))

    def _count(self, chains: Iterable[Chain]) -> int:
        return sum(self.since_us <= chain.opened_us for chain in chains)

    def _as_received(self, chains: Sequence[Chain]) -> Sequence[Chain]:
        if self._arrivals_us is None:
            return chains
        late = (delayed(chain, self._arrivals_us, self._detector.horizon_us) for chain in chains)
        return [chain for chain in late if chain.passes]

    def score(self, chains: Sequence[Chain]) -> RuleScore:
        """Score alerts. Each covers the disc around its latest pass, until the next or its end."""
        chains = self._as_received(chains)
        passes = [(chain.opened_us, passed) for chain in chains for passed in chain.passes]
        covers = Covers(
            start_us=np.array([passed.time_us for _, passed in passes], dtype=np.int64),
            end_us=np.array([t for chain in chains for t in self._ends_us(chain)], dtype=np.int64),
            latitude=np.array([passed.latitude for _, passed in passes], dtype=float),
            longitude=np.array([passed.longitude for _, passed in passes], dtype=float),
            radius_km=np.full(len(passes), self._detector.radius_km),
        )
        first = covers.first_over(self.targets).tolist()
        catches = [None if number == NOT_COVERED else passes[number] for number in first]
        alarm_fraction = self._space_time.alarm_fraction(covers)
        followed = self._count([chain for chain in chains if chain.status == "followed"])
        return RuleScore(self._count(chains), followed, alarm_fraction, catches)

    def _ends_us(self, chain: Chain) -> list[int]:
        last_us = chain.latest.time_us + self._detector.horizon_us
        end_us = last_us if chain.ended_us is None else chain.ended_us
        return [*(min(passed.time_us, end_us) for passed in chain.passes[1:]), end_us]


def delayed(chain: Chain, arrivals_us: Mapping[str, int], horizon_us: int) -> Chain:
    """Move each pass to when its last event arrived. One that is then past its horizon is lost."""
    known = ((p, max(p.time_us, *(arrivals_us[name] for name in p.sequence))) for p in chain.passes)
    passes = [p._replace(time_us=at_us) for p, at_us in known if at_us <= p.time_us + horizon_us]
    end_us = chain.latest.time_us + horizon_us if chain.ended_us is None else chain.ended_us
    return replace(chain, passes=sorted(passes, key=lambda p: p.time_us), ended_us=end_us)


def share_range(count: int, total: int) -> list[float]:
    """Return the exact 95% range of a share (Clopper and Pearson)."""
    # Clopper and Pearson's. scipy.stats has it too, but takes a second to import.
    low = betaincinv(count, total - count + 1, 0.025) if count else 0
    high = betaincinv(count + 1, total - count, 0.975) if count < total else 1
    return [float(low), float(high)]


def count_range(count: int) -> list[float]:
    """Return the exact 95% range of a Poisson mean."""
    return [
        float(gammaincinv(count, 0.025)) if count else 0.0,
        float(gammaincinv(count + 1, 0.975)),
    ]


def binomial_p(count: int, total: int, share: float) -> float:
    """Return the probability of at least this many successes.

    >>> print(f"{binomial_p(4, 10, 0.1):.4f}")
    0.0128
    """
    return float(bdtrc(count - 1, total, share)) if count else 1.0


def advantage_p(ours: Bools, theirs: Bools) -> float:
    """Test whether one rule catches more than another, from the targets that only one caught."""
    return binomial_p(int(np.sum(ours & ~theirs)), int(np.sum(ours ^ theirs)), 0.5)


def molchan(scores: Sequence[RuleScore]) -> dict[str, Any]:
    """Return the miss rate against the alarm fraction, and the area skill score of that curve."""
    points = sorted({(score.alarm_fraction, 1 - float(score.hits.mean())) for score in scores})
    alarmed, missed = np.array([(0, 1), *points, (1, 0)]).T
    return {
        "alarm_fraction": alarmed[1:-1].tolist(),
        "miss_rate": missed[1:-1].tolist(),
        "area_skill": 1 - float(np.trapezoid(missed, alarmed)),
        "area_skill_error": (12 * len(scores[0].catches)) ** -0.5,
    }
