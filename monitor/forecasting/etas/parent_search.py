"""The compiled search for each event's likeliest parents. Importing this module loads Numba."""

import math
from typing import NamedTuple

import numpy as np

from monitor.catalog.columns import Floats, Ints
from monitor.forecasting.compiled import compiled
from monitor.forecasting.etas.parameters import EPSILON

# Numerical. The first two were chosen for the speed of a fit to a long history.
_LEAF_EVENTS = 32
_KM_PER_DAY = 0.15  # rates fall more slowly in time than in space, so boxes are long in time
_STACK_NODES = 128  # more than the depth of any tree


class Tree(NamedTuple):
    """A k-d tree in time and space. Node k has the children 2k and 2k + 1, and the root is 1."""

    order: Ints
    """The events, leaf by leaf."""
    rows: Floats
    """For each of those: days, x, y, z, area and priority."""
    low: Floats
    """For each node, the least of each column."""
    high: Floats
    leaf_starts: Ints


def _depth(count: int) -> int:
    return max(math.ceil(math.log2(count / _LEAF_EVENTS)), 0)


def leaf_order(rows: Floats) -> Ints:
    """Sort events by days, x, y and z. Each box is halved across its longest side."""
    count = len(rows)
    order = np.arange(count)
    scaled = rows[:, :4] * (_KM_PER_DAY, 1, 1, 1)
    for level in range(_depth(count)):
        starts = np.arange(2**level + 1) * count // 2**level
        low = np.minimum.reduceat(scaled, starts[:-1])
        sides = np.maximum.reduceat(scaled, starts[:-1]) - low
        node = np.repeat(np.arange(2**level), np.diff(starts))
        axis = sides.argmax(axis=1)[node]
        along = (scaled[np.arange(count), axis] - low[node, axis]) / (sides[node, axis] + EPSILON)
        moved = np.argsort(node + along / 2)
        order, scaled = order[moved], scaled[moved]
    return order


def tree_of(rows: Floats, order: Ints) -> Tree:
    """Bound the boxes of :func:`leaf_order`. The columns of ``rows`` are those of :class:`Tree`."""
    leaves = 2 ** _depth(len(rows))
    rows, starts = rows[order], np.arange(leaves + 1) * len(rows) // leaves

    def bounds(extreme: np.ufunc) -> Floats:
        levels = [extreme.reduceat(rows, starts[:-1])]
        while len(levels[-1]) > 1:
            levels.append(extreme(levels[-1][::2], levels[-1][1::2]))
        return np.concatenate([levels[-1], *levels[::-1]])

    return Tree(order, rows, bounds(np.minimum), bounds(np.maximum), starts)


@compiled
def search(tree: Tree, targets: Floats, c_days: float, parents: Ints, priorities: Floats) -> None:
    """Find the earlier events of highest priority/(lag + c)/(r² + area)^1.5 for each target.

    Each row of ``parents`` and ``priorities`` is a heap, with its lowest priority first. It starts
    filled with the lowest priority that is worth finding.
    """
    order, rows, low, high, leaf_starts = tree
    leaves, kept = len(leaf_starts) - 1, parents.shape[1]
    nodes, limits = np.empty(_STACK_NODES, np.int64), np.empty(_STACK_NODES)
    for target in range(len(targets)):
        here, heap, found = targets[target], priorities[target], parents[target]
        nodes[0], limits[0], waiting = 1, np.inf, 1
        while waiting:
            waiting -= 1
            node = nodes[waiting]
            if limits[waiting] <= heap[0]:
                continue
            if node < leaves:
                first = waiting
                for child in range(2 * node, 2 * node + 2):
                    if low[child, 0] >= here[0]:
                        continue
                    span = low[child, 4]
                    for axis in range(1, 4):
                        at = here[axis]
                        off = max(low[child, axis] - at, at - high[child, axis], 0.0)
                        span += off * off
                    lag = max(here[0] - high[child, 0], 0.0) + c_days
                    nodes[waiting] = child
                    limits[waiting] = high[child, 5] / (lag * span * math.sqrt(span))
                    waiting += 1
                if waiting == first + 2 and limits[first] > limits[first + 1]:  # the better first
                    nodes[first], nodes[first + 1] = nodes[first + 1], nodes[first]
                    limits[first], limits[first + 1] = limits[first + 1], limits[first]
                continue
            for row in range(leaf_starts[node - leaves], leaf_starts[node - leaves + 1]):
                span = rows[row, 4]
                for axis in range(1, 4):
                    span += (rows[row, axis] - here[axis]) ** 2
                lag = here[0] - rows[row, 0]
                # Squares spare most rows the root and the division.
                needed = heap[0] * (lag + c_days) * span
                if lag <= 0 or rows[row, 5] ** 2 <= needed * needed * span:
                    continue
                priority = rows[row, 5] / ((lag + c_days) * span * math.sqrt(span))
                slot = 0
                while 2 * slot + 1 < kept:
                    below = 2 * slot + 1
                    if below + 1 < kept and heap[below + 1] < heap[below]:
                        below += 1
                    if heap[below] >= priority:
                        break
                    heap[slot], found[slot] = heap[below], found[below]
                    slot = below
                heap[slot], found[slot] = priority, order[row]
