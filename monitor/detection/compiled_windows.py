"""Walk back through windows in compiled loops. Importing this module loads Numba.

A walk leaps over the events that are too small to matter, so a swarm does not slow it.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from monitor.catalog.columns import Floats, Ints
from monitor.forecasting.compiled import compiled


class Walk(NamedTuple):
    """What a walk needs to know of each event of a catalogue."""

    magnitude: Floats
    positions: Floats
    oldest: Ints
    """The first event that is young enough for its window."""
    larger: Ints
    """The latest earlier event that is larger, or -1."""
    least_cosine: float
    """Minus infinity for an unlimited radius."""


@compiled
def earlier_larger(magnitude: Floats) -> Ints:
    """Return ``Walk.larger``."""
    larger = np.empty(len(magnitude), np.int64)
    for event in range(len(magnitude)):
        other = event - 1
        while other >= 0 and magnitude[other] <= magnitude[event]:
            other = larger[other]
        larger[event] = other
    return larger


@numba.njit(inline="always")
def _near(positions: Floats, a: int, b: int, least_cosine: float) -> bool:
    cosine = (
        positions[0, a] * positions[0, b]
        + positions[1, a] * positions[1, b]
        + positions[2, a] * positions[2, b]
    )
    return bool((cosine >= least_cosine) | (least_cosine == -math.inf))


@compiled
def all_tails(walk: Walk, events: Ints, tails: Ints) -> None:
    """Fill each event's row of ``tails`` with the end of its window."""
    _, positions, oldest, _, cosine = walk
    for row, event in enumerate(events):
        tails[row, 0], count = event, 1
        for other in range(event - 1, oldest[event] - 1, -1):
            if _near(positions, other, event, cosine):
                tails[row, count] = other
                count += 1
                if count == tails.shape[1]:
                    break


@compiled
def envelope_tails(walk: Walk, events: Ints, tails: Ints) -> Floats:
    """Fill ``tails`` with the ends of envelopes, and return each window's largest magnitude."""
    magnitude, positions, oldest, larger, cosine = walk
    largest = np.empty(len(events))
    for row, event in enumerate(events):
        other, count, record = event, 0, -math.inf
        while other >= oldest[event]:
            if magnitude[other] <= record:
                other = larger[other]
                continue
            if other == event or _near(positions, other, event, cosine):
                if count < tails.shape[1]:
                    tails[row, count] = other
                count, record = count + 1, magnitude[other]
            other -= 1
        largest[row] = record
    return largest


@compiled
def peak_tails(walk: Walk, events: Ints, tails: Ints, bin_start: Ints) -> None:
    """Fill ``tails`` with each bin's peak. ``bin_start`` is the first event of each event's bin."""
    magnitude, positions, oldest, larger, cosine = walk
    for row, event in enumerate(events):
        other, count = event, 0
        while other >= oldest[event] and count < tails.shape[1]:
            first, peak, record = max(bin_start[other], oldest[event]), -1, -math.inf
            while other >= first and (count > 0 or peak in (-1, event)):
                if magnitude[other] < record:
                    other = larger[other]
                    continue
                if other == event or _near(positions, other, event, cosine):
                    peak, record = other, magnitude[other]
                other -= 1
            if count == 0 and peak != event:
                break
            if peak >= 0:
                tails[row, count] = peak
                count += 1
            other = first - 1


@compiled
def window_sizes(walk: Walk, events: Ints) -> Ints:
    """Count the events in each window."""
    _, positions, oldest, _, cosine = walk
    sizes = np.empty(len(events), np.int64)
    for row, event in enumerate(events):
        count = 1
        for other in range(np.uint64(oldest[event]), np.uint64(event)):  # no index is negative
            count += _near(positions, other, event, cosine)
        sizes[row] = count
    return sizes


@compiled
def swapped_heads(values: Floats, others: Ints) -> Floats:
    """For each column of ``others``, swap each first value with that other, and return those."""
    places, count = others.shape
    heads = np.empty((count, places))
    for row in range(count):
        for place in range(places):
            other = others[place, row]
            values[place], values[other] = values[other], values[place]
            heads[row, place] = values[place]
        for place in range(places - 1, -1, -1):  # undo it, for the next row
            other = others[place, row]
            values[place], values[other] = values[other], values[place]
    return heads
