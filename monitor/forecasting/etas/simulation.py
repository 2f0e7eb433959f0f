"""Simulate what follows a moment, many times over, one generation of offspring at a time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Bools, Floats, Ints
from monitor.errors import InputError
from monitor.forecasting.etas.background import MAP_RHO
from monitor.forecasting.etas.cascade import SLOPE_FROM
from monitor.forecasting.etas.geometry import scattered
from monitor.forecasting.etas.situation import Situation

EvenPoints = Callable[[int, np.random.Generator], Floats]
"""Draws some points evenly over the disc, or over the whole region."""
_BUDGET_EVENTS = 1_500_000
"""About how many events are drawn in all the runs together."""
_MOST_EVENTS = 10_000_000
_RUNS = (200, 10_000)
_RUN_EVENTS = 20_000
"""A run stops growing at this many events, or at 20 times the number expected if that is more."""


class _Born(NamedTuple):
    run: Ints
    days: Floats
    points_km: Floats


def simulate(
    situation: Situation,
    horizon_days: float,
    level: float,
    even_points: EvenPoints,
    seed: int = 0,
    runs: int | None = None,
) -> tuple[int, Ints, Floats, Floats, Floats]:
    """Simulate the events from the unrounded magnitude ``level`` up.

    Parameters
    ----------
    situation : Situation
        The place and the moment.
    horizon_days : float
        How far ahead.
    level : float
        Smaller events trigger others, but are not returned.
    even_points : callable
        Draws points evenly over the disc, or over the whole region.
    seed : int
        The same seed gives the same events.
    runs : int, optional
        By default from 200 to 10,000, as many as take about a second.

    Returns
    -------
    runs, run, days, points_km, magnitude
        The number of runs, and the columns of the events that fell in the disc.
    """
    simulation = _Simulation(situation, horizon_days, level, seed, runs)
    parts = list(simulation.generations(even_points))
    run, days, points_km, sizes = (np.concatenate(c, axis=-1) for c in zip(*parts, strict=True))
    return simulation.runs, run, days, points_km, sizes


class _Simulation:
    """Events too small to be returned are thinned, and each one kept triggers for the others."""

    def __init__(
        self, situation: Situation, horizon_days: float, level: float, seed: int, runs: int | None
    ) -> None:
        self._situation, self._horizon_days, self._level = situation, horizon_days, level
        self._rng, self._estimate = np.random.default_rng(seed), situation.estimate
        law = self._estimate.law
        self._cut = min(level, max(SLOPE_FROM, law.floor))
        self._large = float(law.share_from(self._cut))
        small = max(1 - self._large, 0)
        self._counts = [part.counts(horizon_days) for part in situation.sources]
        expected = float(situation.factor.mean[0]) * sum(
            float(count.sum()) for count in self._counts
        )
        expected += (situation.anchored_daily + situation.even_daily) * horizon_days
        expected *= situation.cascade.families(horizon_days, level).growth
        least_kept = min(2 * self._large, 1)
        affordable = _BUDGET_EVENTS / (expected * (self._large + small * least_kept) + 1e-9)
        self.runs = runs or int(np.clip(affordable, *_RUNS))
        if self.runs * expected * self._large > _MOST_EVENTS:
            raise InputError(
                f"{self.runs:,} runs would hold about {self.runs * expected * self._large:,.0f} "
                "earthquakes; ask for fewer catalogues, a shorter horizon or a higher magnitude"
            )
        kept = min(max(_BUDGET_EVENTS / 2 / (self.runs * expected + 1e-9), least_kept), 1)
        self._drawn = self._large + small * kept
        """Events drawn for each real one from the floor up."""
        self._room = np.full(self.runs, max(_RUN_EVENTS, 20 * expected * self._drawn))
        smalls = law.magnitude_at(self._large + small * (np.arange(200) + 0.5) / 200)
        productivity = self._estimate.productivity(smalls)
        self._small_productivity = productivity.mean(axis=1) / kept
        self._small_magnitude = float(np.average(smalls, weights=productivity[0] + 1e-300))
        self._slope_error = law.beta_error / law.beta_large
        self._slopes = 1 + self._slope_error * self._rng.standard_normal(self.runs).clip(-3, 3)

    def generations(self, even_points: EvenPoints) -> Iterator[tuple[Ints, Floats, Floats, Floats]]:
        """Yield each generation's events in the disc: runs, days, points and magnitudes."""
        born = _joined([*self._steady(even_points), *self._of_sources()])
        while True:
            magnitude, small = self._magnitudes(born.run)
            shown = ~small & (magnitude >= self._level) & self._situation.holds(born.points_km)
            yield born.run[shown], born.days[shown], born.points_km[:, shown], magnitude[shown]
            if not len(born.run):
                return
            self._room -= np.bincount(born.run, minlength=self.runs)
            born = _joined(list(self._offspring(born, magnitude, small)))

    def _runs_with(self, mean: float | Floats) -> Ints:
        """Return the run of each event, given each run's mean number."""
        counts = self._rng.poisson(np.minimum(mean * self._drawn, self._room))
        return np.repeat(np.arange(self.runs), counts)

    def _chosen(self, weights: Floats, count: int) -> Ints:
        """Draw indices by their weights."""
        drawn = self._rng.multinomial(count, weights / weights.sum())
        return self._rng.permutation(np.repeat(np.arange(len(weights)), drawn))

    def _steady(self, even_points: EvenPoints) -> Iterator[_Born]:
        situation, background, rng = self._situation, self._estimate.background, self._rng

        def from_map(count: int, rng: np.random.Generator) -> Floats:
            chosen = self._chosen(background.shares.ravel(), count)
            anchors = background.points_km[:, chosen % len(background.anchor_shares)]
            return scattered(anchors, background.areas_km2.ravel()[chosen], MAP_RHO, rng)

        for daily, draw in (
            (situation.anchored_daily, from_map),
            (situation.even_daily, even_points),
        ):
            run = self._runs_with(daily * self._horizon_days)
            points_km = draw(len(run), rng) if len(run) else np.empty((3, 0))
            yield _Born(run, self._horizon_days * rng.random(len(run)), points_km)

    def _of_sources(self) -> Iterator[_Born]:
        from scipy.special import ndtri

        # Even steps of probability cover the factor's range with less noise than chance would.
        factors = self._situation.factor.at(ndtri((np.arange(self.runs) + 0.5) / self.runs))
        factors = self._rng.permutation(factors[0])
        for part, counts in zip(self._situation.sources, self._counts, strict=True):
            if not len(run := self._runs_with(factors * counts.sum())):
                continue
            chosen = self._chosen(counts, len(run))
            start = part.kernel.elapsed(part.age_days)
            span = part.kernel.elapsed(part.age_days + self._horizon_days) - start
            lag_days = part.kernel.lag_at(start[chosen] + span[chosen] * self._rng.random(len(run)))
            points_km = scattered(
                part.points_km[:, chosen], part.area_km2[chosen], part.rho[chosen], self._rng
            )
            yield _Born(run, np.maximum(lag_days - part.age_days[chosen], 0), points_km)

    def _magnitudes(self, run: Ints) -> tuple[Floats, Bools]:
        """Draw magnitudes, and tell which events stand for the small ones."""
        law = self._estimate.law
        share = self._drawn * (1 - self._rng.random(len(run)))
        small = share > self._large
        # Each run has its own b-value. The square term keeps the mean count of every magnitude.
        pivot = float(law.share_from(max(SLOPE_FROM, law.floor)))
        rare, slope = np.maximum(np.log(pivot / share), 0), self._slopes[run]
        bent = 2 * rare / (slope + np.sqrt(slope**2 + 2 * self._slope_error**2 * rare))
        magnitude = law.magnitude_at(share * np.exp(rare - bent))
        return np.where(small, self._small_magnitude, magnitude), small

    def _offspring(self, parents: _Born, magnitude: Floats, small: Bools) -> Iterator[_Born]:
        kernels, rng = self._estimate.theta.kernels, self._rng
        means = self._estimate.productivity(magnitude) * (magnitude >= self._estimate.law.floor)
        means[:, small] = self._small_productivity[:, None]
        left_days = np.maximum(self._horizon_days - parents.days, 0)
        spans = np.array([kernel.elapsed(left_days) for kernel in kernels])
        means *= spans * (self._situation.cascade.damping * self._drawn)
        wanted = np.bincount(parents.run, means.sum(axis=0), self.runs)
        means *= np.clip(self._room / (wanted + 1e-9), 0, 1)[parents.run]
        for kernel, mean, span in zip(kernels, means, spans, strict=True):
            parent = np.repeat(np.arange(len(mean)), rng.poisson(mean))
            days = parents.days[parent] + kernel.lag_at(span[parent] * rng.random(len(parent)))
            area_km2 = kernel.area_km2(magnitude[parent])
            points_km = scattered(parents.points_km[:, parent], area_km2, kernel.rho, rng)
            yield _Born(parents.run[parent], days, points_km)


def _joined(parts: list[_Born]) -> _Born:
    return _Born(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))
