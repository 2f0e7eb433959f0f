"""Find which solutions and events are one earthquake. ``rules`` decides each pair."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations, product

import numpy as np

from monitor.catalog import rules
from monitor.catalog.columns import Bools, Catalog
from monitor.catalog.event import Event
from monitor.catalog.geometry import distance_km
from monitor.catalog.solution import Link, Solution
from monitor.times import DAY_US

REACH_US = rules.LARGE.time_us
"""No two solutions are joined by likeness if they are further apart in time."""
_MOST_COPIES = 8

_Pair = tuple[Solution, Solution]


def group_solutions(
    solutions: Iterable[Solution], links: Mapping[int, Link], source: str
) -> list[list[Solution]]:
    """Sort solutions into earthquakes, for the catalogue of a ``source``.

    The most alike are joined first. Each publisher gives one solution to an earthquake, so a
    doublet stays two. ``links`` tells, by their keys, where the solutions belong so far.
    """
    by_key = {one.key: one for one in solutions}
    linked = defaultdict(list)
    for key, link in links.items():
        linked[link.event_key].append(by_key[key])
    shared = [members for members in linked.values() if members[1:]]
    successors = {old.key: new for members in shared for old, new in _former_ids(members)}
    current = [one for one in by_key.values() if one.key not in successors]
    were_linked = {_keys(*pair) for members in shared for pair in combinations(members, 2)}
    candidates = {_keys(*pair) for pair in _near_pairs(current)}
    candidates |= {keys for keys in were_linked if not successors.keys() & keys}

    def distance(keys: tuple[int, int]) -> tuple[float, tuple[int, int]]:
        # A link gives way only to a pair that is twice as alike.
        unlikeness = rules.unlikeness(*(by_key[key].event for key in keys))
        return unlikeness / (2 if keys in were_linked else 1), keys

    possible = {
        keys
        for keys in candidates
        if rules.are_one(by_key[keys[0]], by_key[keys[1]], keys in were_linked)
    }
    groups = {one.key: [one] for one in current}
    in_turn = sorted(possible, key=distance)
    for first, second in in_turn:
        pairs = product(groups[first], groups[second])
        if all(a.publisher != b.publisher or _keys(a, b) in possible for a, b in pairs):
            _join(groups, first, second)
    for first, second in in_turn:
        _join_copy(groups, by_key[first], by_key[second], source)
        _join_copy(groups, by_key[second], by_key[first], source)
    for key, successor in successors.items():
        groups[successor.key].append(by_key[key])
    return list({id(members): members for members in groups.values()}.values())


def _keys(a: Solution, b: Solution) -> tuple[int, int]:
    return min(a.key, b.key), max(a.key, b.key)


def _former_ids(members: Sequence[Solution]) -> Iterator[_Pair]:
    """Yield each id of an earthquake that its agency has dropped, with the id that it now uses."""
    for old in members:
        if old.listing != "listed":
            own = [one for one in members if one.publisher == old.publisher]
            (new,) = rules.last_words(sorted(own, key=lambda one: -one.key), [old.source])
            if new is not old:
                yield old, new


def _near_pairs(solutions: Sequence[Solution]) -> Iterator[_Pair]:
    """Yield the pairs that are close in time or share an id.

    Most solutions are listed by one publisher, and those need not be compared with each other.
    """
    publishers = Counter(one.publisher for one in solutions if one.listing == "listed")
    usual = max(publishers, key=publishers.__getitem__, default=None)
    unusual = [one for one in solutions if one.publisher != usual or one.listing != "listed"]
    ordered = sorted(solutions, key=lambda one: one.event.time_us) if unusual else []
    times_us = [one.event.time_us for one in ordered]
    by_id = defaultdict(list)
    for one in ordered:
        by_id[one.event.id].append(one)
    for one in unusual:
        for other in (*ordered[_around(times_us, one.event)], *by_id[one.event.id]):
            if other is not one:
                yield one, other


def _around(times_us: Sequence[int], event: Event) -> slice:
    first = bisect_left(times_us, event.time_us - REACH_US)
    return slice(first, bisect_right(times_us, event.time_us + REACH_US))


def _join(groups: dict[int, list[Solution]], first: int, second: int) -> None:
    kept, joining = groups[first], groups[second]
    if kept is not joining:
        kept += joining
        groups.update(dict.fromkeys((one.key for one in joining), kept))


def _join_copy(
    groups: dict[int, list[Solution]], extra: Solution, partner: Solution, source: str
) -> None:
    """Give a fallback's solution that is left over to the source's earthquake that it repeats."""
    if extra.source == source or partner.source != source or groups[extra.key][1:]:
        return
    if any(rules.is_copy(extra, other) for other in groups[partner.key]):
        _join(groups, partner.key, extra.key)


def pair_events(
    new: Sequence[Event],
    old: Sequence[Event],
    are_one: Callable[[Event, Event], bool],
    same_ids: Iterable[tuple[int, int]] = (),
) -> dict[int, int]:
    """Pair positions in ``new`` with positions in ``old``, one to one, as alike as can be.

    The pairs in ``same_ids`` are possible however much they differ, and count as twice as alike.
    """
    order = sorted(range(len(old)), key=lambda j: old[j].time_us)
    times_us = [old[j].time_us for j in order]
    unlikeness = {
        (i, j): rules.unlikeness(event, old[j])
        for i, event in enumerate(new)
        for j in order[_around(times_us, event)]
        if are_one(event, old[j])
    }
    unlikeness |= {(i, j): rules.unlikeness(new[i], old[j]) / 2 for i, j in same_ids}
    pairs = dict(unlikeness.keys())
    has_rivals = len(set(pairs.values())) < len(unlikeness)
    return _best_pairs(unlikeness, len(new), len(old)) if has_rivals else pairs


def _best_pairs(
    unlikeness: dict[tuple[int, int], float], rows: int, columns: int
) -> dict[int, int]:
    """Choose all pairs at once. Taking the closest first would leave some with no partner."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    # Each row has one more column of its own, which stands for no partner and costs the most.
    costs = {pair: 2 - math.exp(-value) for pair, value in unlikeness.items()}
    costs |= {(row, columns + row): 2.01 for row in range(rows)}
    places = np.array(list(costs), dtype=np.int32).T
    graph = csr_array((list(costs.values()), tuple(places)), shape=(rows, columns + rows))
    chosen = zip(
        *(side.tolist() for side in min_weight_full_bipartite_matching(graph)), strict=True
    )
    return {row: column for row, column in chosen if column < columns}


def pair_file_events(new: Sequence[Event], old: Sequence[Event]) -> dict[int, int]:
    """Pair the events of a file with those of earlier files. Likeness counts for more than ids."""
    identical = {event[1:]: j for j, event in enumerate(old)}
    identical_with_id = {event: j for j, event in enumerate(old)}
    pairs: dict[int, int] = {}
    taken = set()
    for i, event in enumerate(new):
        j = identical_with_id.get(event, identical.get(event[1:]))
        if j is not None and j not in taken:
            pairs[i] = j
            taken.add(j)
    old_left = [j for j in range(len(old)) if j not in taken]
    new_left = [i for i in range(len(new)) if i not in pairs] if old_left else []
    news, olds = [new[i] for i in new_left], [old[j] for j in old_left]
    by_id = {event.id: i for i, event in enumerate(news)}
    same_ids = [
        (by_id[event.id], j)
        for j, event in enumerate(olds)
        if event.id in by_id
        if abs(news[by_id[event.id]].time_us - event.time_us) <= rules.SAME_ID_IN_A_FILE_US
    ]
    alike = pair_events(news, olds, _are_one_in_files, same_ids)
    return pairs | {new_left[i]: old_left[j] for i, j in alike.items()}


def _are_one_in_files(a: Event, b: Event) -> bool:
    return rules.are_within(a, b, rules.limits_for(a, b, in_a_file=True))


def without_duplicates(catalog: Catalog) -> Catalog:
    """Keep one event for each earthquake that an ordered catalogue lists twice."""
    keep = listed_once(catalog)
    return catalog if keep.all() else catalog.take(keep)


def listed_once(catalog: Catalog) -> Bools:
    """Tell which events are no duplicates. Of two events the larger stays, or else the first."""
    limits = rules.LISTED_TWICE
    rows = np.flatnonzero(catalog.magnitude >= rules.LEAST_LISTED_TWICE_MAG - limits.magnitude)
    # An event at midnight exactly may be one whose time of day is unknown.
    rows = rows[catalog.time_us[rows] % DAY_US != 0]
    size, north, east = catalog.magnitude, catalog.latitude, catalog.longitude
    keep = np.ones(len(catalog), dtype=bool)
    for lag in range(1, _MOST_COPIES):
        first, second = rows[:-lag], rows[lag:]
        close = catalog.time_us[second] - catalog.time_us[first] <= limits.time_us
        if not close.any():
            break
        a, b = first[close], second[close]
        far = distance_km(north[a], east[a], north[b], east[b]) > limits.distance_km
        same = ~far & (np.abs(size[a] - size[b]) <= limits.magnitude + 1e-6)
        same &= np.maximum(size[a], size[b]) >= rules.LEAST_LISTED_TWICE_MAG
        keep[np.where(size[b] > size[a], a, b)[same]] = False
    return keep


def counted_as(event: Event, catalog: Catalog) -> Event | None:
    """Return an earthquake as an ordered catalogue has it: itself, or else its duplicate."""
    limit_us = rules.LISTED_TWICE.time_us
    rows = catalog.time_us.searchsorted([event.time_us - limit_us, event.time_us + limit_us + 1])
    near = list(catalog.take(slice(*rows.tolist())))
    same = [one for one in near if one.id == event.id]
    twins = [one for one in near if rules.is_listed_twice(event, one)]
    return min(same or twins, key=lambda one: rules.unlikeness(event, one), default=None)
