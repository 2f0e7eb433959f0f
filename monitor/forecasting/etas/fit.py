"""Fit ETAS to a history: the most probable parameters, given the events and the prior."""

import math
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Floats
from monitor.forecasting.etas.background import Map, fit_map
from monitor.forecasting.etas.completeness import Steps, eras, fit_offset, seen_share, shadows
from monitor.forecasting.etas.estimate import FADE_DAYS, MEMORY_DAYS, Estimate
from monitor.forecasting.etas.events import Events
from monitor.forecasting.etas.likelihood import Exposure, triggered
from monitor.forecasting.etas.magnitudes import MagnitudeLaw, fit_magnitudes
from monitor.forecasting.etas.pairs import Pairs, on_all_cores, sampled_pairs
from monitor.forecasting.etas.parameters import (
    PIVOT_MAGNITUDE,
    Parameters,
    Prior,
    generic_prior,
    plain_prior,
)
from monitor.forecasting.model import Progress
from monitor.science.magnitudes import SLACK_MAG

_LEAST_TARGETS = 1000
_PARENTS = 32
_MAP_ROUNDS = 3
_GENERIC_PARENTS = 5
"""The generic productivity counts as this many large earthquakes of a history."""
_MAX_STEPS = 100
_MOST_USUAL = 4
"""A history that is mostly one sequence must not make that sequence look usual."""


class FitError(ArithmeticError):
    """The likelihood has no maximum that can be found."""


class _Point(NamedTuple):
    """The log posterior at some standard deviations from the prior's mean."""

    z: Floats
    value: float
    slope: Floats
    information: Floats
    untriggered: Floats


class _Posterior:
    """The log-likelihood of a sample of pairs, plus the log prior."""

    def __init__(self, blocks: list[Pairs], exposure: Exposure, prior: Prior, located: bool):
        self._blocks, self._exposure, self._prior = blocks, exposure, prior
        self._located = located

    def at(self, z: Floats, density: Floats) -> _Point:
        """Evaluate, where the background has ``density`` at the events."""
        theta = self._prior.at(z)

        def block(part: tuple[Pairs, Floats]) -> tuple[float, Floats, Floats, Floats]:
            pairs, steady = part
            with np.errstate(all="ignore"):  # a step that overflows is refused by its value
                kernels = [triggered(pairs, kernel, self._located) for kernel in theta.kernels]
                rate = steady + sum(gradient[:, 0] for gradient in kernels)
                scores = np.column_stack([steady, *kernels]) / rate[:, None]
                return np.log(rate).sum(), scores.sum(axis=0), scores.T @ scores, steady / rate

        ends = np.cumsum([len(pairs.weight) for pairs in self._blocks])
        steadies = np.split(math.exp(theta.ln_background) * density, ends[:-1])
        parts = on_all_cores(block, zip(self._blocks, steadies, strict=True))
        ln_rates, slopes, products, untriggered = zip(*parts, strict=True)
        deviation = self._prior.deviation
        with np.errstate(all="ignore"):
            expected, cost = self._exposure.expected(theta)
            return _Point(
                z,
                float(sum(ln_rates) - expected - z @ z / 2),
                (sum(slopes) - cost) * deviation - z,
                sum(products) * np.outer(deviation, deviation) + np.eye(len(z)),
                np.concatenate(untriggered),
            )

    def climb(self, z: Floats, density: Floats, tolerance: float) -> _Point:
        """Go uphill until less than ``tolerance`` is left to gain.

        The steps are BFGS's. They start from Fisher's information, so about ten are enough.
        """
        here = self.at(z, density)
        if not math.isfinite(here.value):
            raise FitError("the likelihood is not finite")
        curvature = here.information
        for _ in range(_MAX_STEPS):
            step = np.linalg.solve(curvature, here.slope)
            if step @ here.slope / 2 < tolerance:
                return here
            step /= max(float(np.abs(self._prior.deviation * step).max()), 1)
            for _ in range(8):
                there = self.at(here.z + step, density)
                if there.value > here.value and np.isfinite(there.information).all():
                    break
                step /= 3
            else:
                if curvature is here.information:
                    return here  # what is left to gain is below the rounding of the sums
                curvature = here.information
                continue
            change, pushed = here.slope - there.slope, curvature @ step
            if there.value - here.value > 0.01 * len(density) or change @ step <= 0:
                curvature = there.information  # too far from the top to learn its shape
            else:
                curvature = curvature + np.outer(change, change) / (change @ step)
                curvature -= np.outer(pushed, pushed) / (pushed @ step)
            here = there
        raise FitError(f"the likelihood still rose after {_MAX_STEPS} steps")


def _ln_leaning(theta: Parameters, prior: Prior, watched: Events) -> float:
    """Weigh the fit against the prior, by the number of large parents that it has seen."""
    parents = int(np.sum(watched.parent_mag >= PIVOT_MAGNITUDE))
    fitted, generic = (
        kernel.ln_productivity + math.log(kernel.elapsed(7.0))
        for kernel in (theta.kernels[0], Parameters.of(prior.mean).kernels[0])
    )
    return (generic - fitted) * _GENERIC_PARENTS / (_GENERIC_PARENTS + parents)


def fit_etas(
    events: Events,
    observed: Steps,
    lowest: float,
    bin_mag: float,
    region_km2: float,
    *,
    targets_from: float = -math.inf,
    plain: bool = False,
    progress: Progress = lambda _: None,
) -> Estimate:
    """Fit the events that fall within the observed periods. The others serve only as parents.

    Parameters
    ----------
    events : Events
        From magnitude ``lowest`` up. Either all have positions, or none has.
    observed : Steps
        1 while the region was observed. At least one event must fall there.
    lowest : float
        The lowest magnitude, as the catalogue rounds it.
    bin_mag : float
        The step that magnitudes are rounded to, or 0.
    region_km2 : float
        The region's area.
    targets_from : float
        Smaller events serve only as parents, so long as 1,000 others are left to be explained.
    plain : bool
        Fit plain ETAS: a uniform background, a complete catalogue, point sources and no prior.
    progress : callable
        Is told of each stage.
    """
    floor, located = lowest - bin_mag / 2, bool(events.located.all())
    if not located:
        events = events._replace(points_km=np.zeros((3, events.size)))
    complete = wanted = observed.at(events.days) > 0
    law, offset_mag, seen = MagnitudeLaw(floor), math.inf, observed
    if not plain:
        era = eras(events.take(wanted), lowest)
        complete_from = floor + era.at(events.days)
        complete = wanted & (events.magnitude >= complete_from + bin_mag / 2 - SLACK_MAG)
        offset_mag = fit_offset(events.take(complete), complete_from[complete])
        # Completeness returns by degrees, so magnitudes are trusted only well out of a shadow.
        clear_from = floor + shadows(events, floor, offset_mag - 0.5).at(events.days)
        clear_from = np.maximum(clear_from, complete_from)
        law = fit_magnitudes(events.magnitude[complete], clear_from[complete], floor)
        sizes = np.sort(events.magnitude[complete])
        first = min(int(sizes.searchsorted(targets_from - SLACK_MAG)), len(sizes) - _LEAST_TARGETS)
        fitted_from = max(lowest, sizes[first] if first > 0 else lowest)
        era = era._replace(values=np.maximum(era.values, fitted_from - lowest))
        wanted = complete & (events.magnitude >= fitted_from - SLACK_MAG)
        seen = seen_share(observed, [era, shadows(events, floor, offset_mag)], law)
    targets, exposure = np.flatnonzero(wanted), Exposure.of(events, seen)
    prior = (plain_prior if plain else generic_prior)(law, len(targets) / exposure.total_days)

    progress(f"choosing the parents of {len(targets):,} earthquakes")
    parents = _PARENTS * (2 if len(targets) < 20_000 else 1)
    posterior = _Posterior(sampled_pairs(events, targets, parents), exposure, prior, located)
    background, z = Map.uniform(region_km2), np.zeros(len(prior.mean))
    density = np.full(len(targets), 1 / region_km2 if located else 1.0)
    for number in range(_MAP_ROUNDS if located and not plain else 0):
        progress(f"mapping the background, round {number + 1} of {_MAP_ROUNDS}")
        # The first map comes from the prior. Under a uniform one, slow triggering would take over
        # the map's work and not give it back.
        top = posterior.climb(z, density, 0.003 * len(targets) if number else math.inf)
        background, density = fit_map(events.take(targets), top.untriggered, region_km2)
        z = top.z
    progress("fitting the parameters")
    top = posterior.climb(z, density, 0.01 + 2e-6 * len(targets))

    theta, variances = prior.at(top.z), np.linalg.inv(top.information)
    old = exposure.lags_days > MEMORY_DAYS - FADE_DAYS / 2
    late = sum(float(exposure.offspring(kernel)[:, old].sum()) for kernel in theta.kernels)
    last_days = observed.edges_days[-1]
    steady_daily = math.exp(theta.ln_background) + late / exposure.total_days
    return Estimate(
        theta,
        variances * np.outer(prior.deviation, prior.deviation),
        background,
        law,
        bin_mag,
        offset_mag,
        steady_daily,
        usual_daily=min(len(targets) / exposure.total_days, _MOST_USUAL * steady_daily),
        largest=float(events.magnitude.max(initial=PIVOT_MAGNITUDE)),
        ln_leaning=_ln_leaning(theta, prior, events.take(complete & (events.days < last_days - 1))),
        events=int(complete.sum()),
        days=float(observed.cumulative()[-1]),
        triggered_share=max(1 - steady_daily * exposure.total_days / len(targets), 0),
        generic_share=float(np.diag(variances)[prior.deviation > 0].mean()),
    )
