"""Simulate what follows a moment, many times over, one generation of offspring at a time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Bools, Floats, Ints
from monitor.errors import InputError
from monitor.forecasting.etas.background import MAP_RHO
from monitor.forecasting.etas.disc_forecast import DiscForecast
from monitor.forecasting.etas.parameters import EPSILON, TINY
from monitor.forecasting.spatial_kernel import draw_around

EvenPoints = Callable[[int, np.random.Generator], Floats]
"""Draws some points evenly over the disc, or over the whole region."""
# Numerical:
_BUDGET_EVENTS = 1_500_000  # drawn in all the runs together, which takes about a second
_MAX_EVENTS = 10_000_000  # a larger request is refused
_RUNS = (200, 10_000)  # the fewest and the most, unless the caller gives the number
_RUN_EVENTS, _RUN_MEANS = 20_000, 20  # a run stops at the larger: so many events, or so many means
_SMALL_BUDGET_SHARE = 0.5  # the part of the budget that small events may use
_MIN_SMALL_PER_LARGE = 2  # thinning keeps at least about so many small events for each large one
_SMALL_QUANTILES = 200  # over which the productivity of small events is averaged
_SMALL_BELOW = 2.95  # only events below M 3 are thinned


class _Generation(NamedTuple):
    run: Ints
    days: Floats
    points_km: Floats


class Simulation:
    """Runs that give the events from the unrounded magnitude ``threshold`` up.

    Smaller events are thinned. Each one that is kept also triggers for those that are not.
    """

    def __init__(
        self, disc: DiscForecast, horizon_days: float, threshold: float, seed: int, runs: int | None
    ) -> None:
        self._disc, self._horizon_days, self._threshold = disc, horizon_days, threshold
        self._rng, self._estimate = np.random.default_rng(seed), disc.estimate
        law = self._estimate.law
        self._large = float(law.share_from(min(threshold, max(_SMALL_BELOW, law.floor))))
        small = max(1 - self._large, 0)
        self._counts = [part.counts(horizon_days) for part in disc.sources]
        triggered = sum(float(count.sum()) for count in self._counts)
        expected = float(disc.factor.mean[0]) * triggered
        expected += (disc.anchored_daily + disc.even_daily) * horizon_days
        expected *= disc.cascade.families(horizon_days, threshold).growth
        least_kept = min(_MIN_SMALL_PER_LARGE * self._large, 1)
        affordable = _BUDGET_EVENTS / (expected * (self._large + small * least_kept) + EPSILON)
        self.runs = runs or int(np.clip(affordable, *_RUNS))
        if self.runs * expected * self._large > _MAX_EVENTS:
            raise InputError(
                f"{self.runs:,} runs would hold about {self.runs * expected * self._large:,.0f} "
                "earthquakes; ask for fewer catalogues, a shorter horizon or a higher magnitude"
            )
        kept = _BUDGET_EVENTS * _SMALL_BUDGET_SHARE / (self.runs * expected + EPSILON)
        kept = min(max(kept, least_kept), 1)
        self._drawn = self._large + small * kept
        """Events drawn for each real one from the floor up."""
        most_events = max(_RUN_EVENTS, _RUN_MEANS * expected * self._drawn)
        self._events_left = np.full(self.runs, most_events)
        middles = np.arange(_SMALL_QUANTILES) + 0.5
        smalls = law.magnitude_at(self._large + small * middles / _SMALL_QUANTILES)
        productivity = self._estimate.coming_productivity(smalls)
        self._small_productivity = productivity.mean(axis=1) / kept
        self._small_magnitude = float(np.average(smalls, weights=productivity[0] + TINY))

    def events(self, even_points: EvenPoints) -> tuple[Ints, Floats, Floats, Floats]:
        """Draw all generations. Return the runs, days, points and magnitudes within the disc."""
        current, parts = _concatenated([*self._steady(even_points), *self._of_sources()]), []
        while True:
            magnitude, small = self._magnitudes(len(current.run))
            shown = ~small & (magnitude >= self._threshold) & self._disc.contains(current.points_km)
            parts.append([column[..., shown] for column in (*current, magnitude)])
            if not len(current.run):
                break
            self._events_left -= np.bincount(current.run, minlength=self.runs)
            current = _concatenated(list(self._offspring(current, magnitude, small)))
        run, days, points_km, sizes = (np.concatenate(c, axis=-1) for c in zip(*parts, strict=True))
        return run, days, points_km, sizes

    def _runs_with(self, mean: float | Floats) -> Ints:
        """Return the run of each event, given each run's mean number."""
        counts = self._rng.poisson(np.minimum(mean * self._drawn, self._events_left))
        return np.repeat(np.arange(self.runs), counts)

    def _chosen(self, weights: Floats, count: int) -> Ints:
        """Draw indices by their weights."""
        drawn = self._rng.multinomial(count, weights / weights.sum())
        return self._rng.permutation(np.repeat(np.arange(len(weights)), drawn))

    def _steady(self, even_points: EvenPoints) -> Iterator[_Generation]:
        disc, background, rng = self._disc, self._estimate.background, self._rng

        def from_map(count: int, rng: np.random.Generator) -> Floats:
            chosen = self._chosen(background.shares.ravel(), count)
            anchors = background.points_km[:, chosen % len(background.anchor_shares)]
            return draw_around(anchors, background.areas_km2.ravel()[chosen], MAP_RHO, rng)

        for daily, draw in (
            (disc.anchored_daily, from_map),
            (disc.even_daily, even_points),
        ):
            run = self._runs_with(daily * self._horizon_days)
            points_km = draw(len(run), rng) if len(run) else np.empty((3, 0))
            yield _Generation(run, self._horizon_days * rng.random(len(run)), points_km)

    def _of_sources(self) -> Iterator[_Generation]:
        from scipy.special import ndtri

        # Stratified sampling covers the range of the factor with less noise than random draws.
        factors = self._disc.factor.at(ndtri((np.arange(self.runs) + 0.5) / self.runs))
        factors = self._rng.permutation(factors[0])
        for part, counts in zip(self._disc.sources, self._counts, strict=True):
            run = self._runs_with(factors * counts.sum())
            if not len(run):
                continue
            chosen = self._chosen(counts, len(run))
            start = part.kernel.omori_integral(part.age_days)
            span = part.kernel.omori_integral(part.age_days + self._horizon_days) - start
            lag_days = part.kernel.lag_at(start[chosen] + span[chosen] * self._rng.random(len(run)))
            points_km = draw_around(
                part.points_km[:, chosen], part.area_km2[chosen], part.rho[chosen], self._rng
            )
            yield _Generation(run, np.maximum(lag_days - part.age_days[chosen], 0), points_km)

    def _magnitudes(self, count: int) -> tuple[Floats, Bools]:
        """Draw magnitudes, and tell which events stand for the small ones."""
        law = self._estimate.law
        share = self._drawn * (1 - self._rng.random(count))
        small = share > self._large
        magnitude = law.magnitude_at(share)
        return np.where(small, self._small_magnitude, magnitude), small

    def _offspring(
        self, parents: _Generation, magnitude: Floats, small: Bools
    ) -> Iterator[_Generation]:
        kernels, rng = self._estimate.theta.kernels, self._rng
        means = self._estimate.coming_productivity(magnitude) * (
            magnitude >= self._estimate.law.floor
        )
        means[:, small] = self._small_productivity[:, None]
        left_days = np.maximum(self._horizon_days - parents.days, 0)
        spans = np.array([kernel.omori_integral(left_days) for kernel in kernels])
        means *= spans * (self._disc.cascade.damping * self._drawn)
        wanted = np.bincount(parents.run, means.sum(axis=0), self.runs)
        means *= np.clip(self._events_left / (wanted + EPSILON), 0, 1)[parents.run]
        for kernel, mean, span in zip(kernels, means, spans, strict=True):
            parent = np.repeat(np.arange(len(mean)), rng.poisson(mean))
            days = parents.days[parent] + kernel.lag_at(span[parent] * rng.random(len(parent)))
            area_km2 = kernel.area_km2(magnitude[parent] - self._estimate.depth_loss_mag)
            points_km = draw_around(parents.points_km[:, parent], area_km2, kernel.rho, rng)
            yield _Generation(parents.run[parent], days, points_km)


def _concatenated(parts: list[_Generation]) -> _Generation:
    return _Generation(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))
