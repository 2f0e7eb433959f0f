"""The rules that make earthquakes of solutions. docs/earthquakes.md has them in one table.

A solution is one agency's version of one id. It is evidence, and can be wrong. An earthquake is
ours: it has one or more solutions, and one of them is preferred. The rules answer four questions:

1. Are two solutions one earthquake?
2. What does a new version of an id mean?
3. What does it mean that a solution is no longer listed?
4. Which solution is preferred, and does the earthquake still count?
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from monitor.catalog.event import Event
from monitor.catalog.event_types import REJECTED, is_earthquake, nature_of
from monitor.catalog.geometry import epicentres_apart_km
from monitor.catalog.solution import Choice, Listing, Preference, Solution
from monitor.times import DAY_US, HOUR_US, MINUTE_US, SECOND_US

# 1. Are two solutions one earthquake?


class Limits(NamedTuple):
    """How far two solutions of one earthquake may differ."""

    time_us: int
    distance_km: float
    magnitude: float


MODERATE_MAG, NEARLY_LARGE_MAG, LARGE_MAG = 4.5, 5.5, 6.0

SMALL = Limits(16 * SECOND_US, 100, 1.0)
"""For two agencies. The time and the distance are those that the USGS uses."""
MODERATE = Limits(30 * SECOND_US, 160, 1.5)
"""From M 4.5. An agency abroad locates these with distant stations."""
LARGE = Limits(60 * SECOND_US, 250, math.inf)
"""From M 6, if the other has at least M 4.5. A first magnitude can be far too low."""
SMALL_IN_A_FILE = Limits(10 * SECOND_US, 50, 1.0)
"""Two files may cover different areas, and no later poll would undo a wrong match."""
NEW_ID = Limits(20 * SECOND_US, 200, 1.5)
"""From M 4.5, for an id that appears as another vanishes. That is evidence in itself."""
LISTED_TWICE = Limits(2 * SECOND_US, 15, 0.5)
"""For two ids that one agency lists together. Visso's M 6.1 came 1.5 s after an M 4.6."""
LEAST_LISTED_TWICE_MAG = 3.0
"""Smaller earthquakes are so many that real ones are often that close."""
FIRST_AFTERSHOCK_US = 10 * SECOND_US
"""Sooner than this, a mainshock's waves hide its aftershocks. A revision often moves so far."""
DISAGREE_MAG = 0.5


def are_one(a: Solution, b: Solution, are_linked: bool) -> bool:
    """Tell whether two solutions can be one earthquake. If several can, the most alike are."""
    same_source = a.source == b.source
    if same_source and a.event.id == b.event.id and not is_id_used_again(a.event, b.event):
        return True
    if a.publisher == b.publisher:
        return _replaces(a, b) or _replaces(b, a)
    limits = limits_for(a.event, b.event, in_a_file="file" in (a.came_by, b.came_by))
    if not are_linked:
        return are_within(a.event, b.event, limits)
    # A link lasts until it is clearly wrong. A wrong magnitude does not make a second earthquake.
    lasting = Limits(2 * limits.time_us, 2 * limits.distance_km, math.inf)
    return same_source or are_within(a.event, b.event, lasting)


def limits_for(a: Event, b: Event, in_a_file: bool = False) -> Limits:
    """Return the limits for two agencies' solutions. They widen with the size."""
    smaller, larger = sorted((a, b), key=size_of)
    if size_of(larger) < MODERATE_MAG:
        return SMALL_IN_A_FILE if in_a_file else SMALL
    # A reviewed magnitude is not far too low. It is a foreshock's, as at Visso.
    if smaller.review == "reviewed" and size_of(smaller) < NEARLY_LARGE_MAG:
        return MODERATE._replace(magnitude=SMALL.magnitude)
    return LARGE if size_of(larger) >= LARGE_MAG and size_of(smaller) >= MODERATE_MAG else MODERATE


def _replaces(new: Solution, old: Solution) -> bool:
    """Tell whether an agency has dropped an ``old`` id in favour of another."""
    if old.absent_after_key is None:
        return False
    if new.key > old.absent_after_key:
        is_small = max(size_of(new.event), size_of(old.event)) < MODERATE_MAG
        # A server that has lost a mainshock may go on to record its aftershocks.
        is_later = new.event.time_us - old.event.time_us > FIRST_AFTERSHOCK_US
        may_be_aftershock = is_later and _excess_mag(old.event, new.event) >= SMALL.magnitude
        if may_be_aftershock and size_of(old.event) >= NEARLY_LARGE_MAG:
            return False
        return are_within(new.event, old.event, SMALL if is_small else NEW_ID)
    # The agency listed both for a time, so the other may be a real, smaller earthquake.
    if not new.stands or size_of(old.event) < LEAST_LISTED_TWICE_MAG:
        return False
    if old.stands:
        return _covers_a_loss(new, old)
    is_as_large = _excess_mag(old.event, new.event) <= DISAGREE_MAG
    return is_as_large and are_within(new.event, old.event, SMALL)


def _covers_a_loss(new: Solution, old: Solution) -> bool:
    """Tell whether a listed id does for one that may only be lost. That must call nothing off."""
    if new.listing != "listed" or old.listing not in ("lost", "doubtful"):
        return False
    is_enough = new.event.review == "reviewed" or _excess_mag(old.event, new.event) <= 0
    are_large = min(size_of(new.event), size_of(old.event)) >= NEARLY_LARGE_MAG
    limits = (LARGE if are_large else SMALL)._replace(time_us=FIRST_AFTERSHOCK_US)
    return is_enough and are_within(new.event, old.event, limits)


def is_copy(extra: Solution, other: Solution) -> bool:
    """Tell whether a fallback's solution that has found no partner repeats an ``other``.

    Small earthquakes are too many to be paired with certainty, and none may count twice.
    """
    if extra.publisher == other.publisher:
        return is_listed_twice(extra.event, other.event)
    return size_of(extra.event) < MODERATE_MAG and are_within(extra.event, other.event, SMALL)


def is_listed_twice(a: Event, b: Event) -> bool:
    """Tell whether two events of one catalogue are one earthquake."""
    is_large_enough = max(size_of(a), size_of(b)) >= LEAST_LISTED_TWICE_MAG
    return is_large_enough and are_within(a, b, LISTED_TWICE)


def are_within(a: Event, b: Event, limits: Limits) -> bool:
    """Tell whether two events differ by no more than some limits. What is unknown may agree."""
    return (
        abs(a.time_us - b.time_us) <= limits.time_us
        and abs(_excess_mag(a, b)) <= limits.magnitude
        and epicentres_apart_km(a, b) <= limits.distance_km
    )


def unlikeness(a: Event, b: Event) -> float:
    """Add up the differences of two events, each as a share of the limit for small ones."""
    return (
        abs(a.time_us - b.time_us) / SMALL.time_us
        + epicentres_apart_km(a, b) / SMALL.distance_km
        + abs(_excess_mag(a, b)) / SMALL.magnitude
        + (_is_whole(a) != _is_whole(b))
        + (is_earthquake(a.event_type) != is_earthquake(b.event_type))
    )


# 2. What does a new version of an id mean?

REVISION = Limits(3 * MINUTE_US, 25, 0.2)
"""A revision may change the time by more than this, or the rest, but not both."""
SAME_ID_IN_A_FILE_US = 5 * MINUTE_US
"""Files often number their events from 1. Rows further apart are different, whatever their ids."""


def is_id_used_again(before: Event, after: Event) -> bool:
    """Tell whether an id now names another earthquake, as EMSC's of Türkiye's M 7.8 once did."""
    shift_us = abs(after.time_us - before.time_us)
    return shift_us > REVISION.time_us and not are_within(
        before, after, REVISION._replace(time_us=shift_us)
    )


def with_known_values(new: Event, known: Event) -> Event:
    """Fill the fields that have gone blank, and a type that we cannot read, with the last known."""
    kept: list[str] = []
    if new.magnitude is None:
        kept += ["magnitude", "magnitude_type"]
    if new.latitude is None:
        kept += ["latitude", "longitude"]
    if new.depth_km is None:
        kept.append("depth_km")
    has_moved = new.latitude is not None and epicentres_apart_km(new, known) > REVISION.distance_km
    if new.place is None and not has_moved:
        kept.append("place")
    says_no_type = new.event_type is None or nature_of(new.event_type) == "unknown"
    if says_no_type and known.event_type not in (None, REJECTED):
        kept.append("event_type")
    return new._replace(**{name: getattr(known, name) for name in kept}) if kept else new


# 3. What does it mean that a solution is no longer listed?

NEAREST_EVENTS = 10
"""We look at this many of the source's events on each side of the absent one."""
MANY_ABSENT, SEVERAL_ABSENT = 10, 3
ESTABLISHED_US = 4 * HOUR_US
"""The false solutions in the recorded feeds were mostly gone by this age."""
SHORTEST_RETENTION_US = DAY_US
LAPSE_US = 3 * MINUTE_US
"""Several that vanish together get this long to return. A cache or a replica may be behind."""
PUSH_LAG_US = 15 * MINUTE_US
"""How far an event service may be behind its push feed."""


class Absence(NamedTuple):
    """What is known when an answer lacks a solution that it should have."""

    is_repeated: bool
    """Whether the answer before lacked it too."""
    absent_nearby: int
    """How many of the nearest events have vanished with it, itself included."""
    has_kept_others: bool
    """Whether the source still lists any event that it listed before."""
    serves_earlier: bool
    """Whether the source serves any earlier event, of any place and size."""


def listing_when_absent(
    solution: Solution, absence: Absence, strong_magnitude: float, now_us: int
) -> Listing:
    """Judge whether the source has dropped a solution on purpose, or has merely lost it."""
    is_strong = size_of(solution.event) >= strong_magnitude
    has_company = absence.absent_nearby >= SEVERAL_ABSENT
    if absence.absent_nearby >= MANY_ABSENT:
        return "lost"
    if not absence.serves_earlier:
        may_have_expired = now_us - solution.event.time_us >= SHORTEST_RETENTION_US
        if may_have_expired or (has_company and not absence.has_kept_others):
            return "lost"
        if is_strong or not absence.has_kept_others:
            return "doubtful"
    if is_strong and has_company:
        return "doubtful"
    absent_for_us = abs(now_us - (solution.absent_us or now_us))
    may_be_a_lapse = has_company and absent_for_us < LAPSE_US
    return "missing" if absence.is_repeated and not may_be_a_lapse else "missed"


def listing_when_id_is_taken(solution: Solution, strong_magnitude: float, now_us: int) -> Listing:
    """Judge a solution whose id now names another earthquake. That calls off no strong one."""
    if size_of(solution.event) < strong_magnitude:
        return "missing"
    return "lost" if _is_established(solution, now_us) else "doubtful"


def _is_established(solution: Solution, at_us: int) -> bool:
    has_stood = at_us - solution.event.time_us >= ESTABLISHED_US
    return solution.came_by == "poll" and (has_stood or solution.event.review == "reviewed")


# 4. Which solution is preferred, and does the earthquake still count?

REVISED_MAG = 0.3
"""A smaller change of magnitude is no news."""
SECOND_OPINION_US = 5 * MINUTE_US
"""A source has this long to publish an earthquake."""
DOUBT_TOLD_AFTER_US, WAVERING_TOLD_AFTER_US = 15 * MINUTE_US, 6 * HOUR_US


class Circumstances(NamedTuple):
    """What the choice depends on, besides the solutions."""

    sources: Sequence[str]
    """The region's source, and then its fallbacks, best first."""
    strong_magnitude: float
    unseen_from_us: int
    """The source has been down or stale since this time. It is far ahead if the source is read."""
    overdue_us: int
    """The source has had its time to publish the earthquakes up to this time."""
    now_us: int


def choose(solutions: Sequence[Solution], now: Circumstances, before: Choice | None) -> Choice:
    """Choose among one earthquake's solutions. ``before`` keeps a close choice from wavering."""
    words = last_words(solutions, now.sources, before)
    witnesses = [one for one in words if one.stands and _counts(one.event)] if words[1:] else []
    best = words[0]
    why: Preference = "source" if best.source == now.sources[0] else "lacking"
    for other in witnesses:
        reason = None if other is best else _outranks(other, best, now, before)
        if reason:
            best, why = other, reason
    if not (best.stands or best.listing == "rejected" or _outlasts_absence(best, now)):
        return Choice(best, why, withdrawn="deleted" if best.listing == "deleted" else "unlisted")
    others = [one for one in witnesses if one is not best]
    is_unlisted = why == "denied" or (not others and _absence_is_news(best, now))
    return Choice(best, why, None, is_unlisted, _second_opinion(best, others, now))


def last_words(
    solutions: Sequence[Solution], sources: Sequence[str], before: Choice | None = None
) -> list[Solution]:
    """Return the one solution that speaks for each source, best source first.

    What a source serves outranks a file. Among its ids, the one that it listed last counts.
    """

    def rank(one: Solution) -> tuple[float, ...]:
        place = sources.index(one.source) if one.source in sources else len(sources)
        was_preferred = before is not None and before.solution.key == one.key
        listed_until_us = one.absent_us or math.inf
        return place, one.came_by == "file", -listed_until_us, not one.stands, not was_preferred

    words: dict[str, Solution] = {}
    for one in sorted(solutions, key=rank) if solutions[1:] else solutions:
        words.setdefault(one.source, one)
    return list(words.values())


def _outranks(
    other: Solution, best: Solution, now: Circumstances, before: Choice | None
) -> Preference | None:
    """Say why a fallback's solution is preferred to that of a better source, if it is."""
    size, excess_mag = size_of(other.event), _excess_mag(other.event, best.event)
    is_strong = size >= now.strong_magnitude
    if best.listing in ("deleted", "rejected"):
        return "denied" if is_strong else None
    is_half = is_earthquake(best.event.event_type) and not _is_whole(best.event)
    if best.listing == "missing" or is_half:
        return "lacking"
    if not is_strong:  # the law's fits need the source's own solutions
        return None
    # Nobody will revise a solution that has long been gone. A much smaller one must not replace it.
    if best.listing == "doubtful" and _absence_is_news(best, now) and excess_mag > -DISAGREE_MAG:
        return "lacking"
    held = before.why if before and before.solution.key == other.key else None
    # A small solution gives no message, so a review of it must not hide a large earthquake.
    is_trusted = best.event.review == "reviewed"
    if size >= LARGE_MAG and size_of(best.event) < now.strong_magnitude:
        is_trusted = False
    if held == "larger":
        is_larger = excess_mag >= REVISED_MAG
    elif size >= LARGE_MAG:
        is_larger = excess_mag >= DISAGREE_MAG
    else:
        is_larger = excess_mag > SMALL.magnitude and other.event.time_us <= now.overdue_us
    if is_larger and not is_trusted:
        return "larger"
    is_newer = other.changed_us > max(best.changed_us, now.unseen_from_us)
    differs = held == "newer" or abs(excess_mag) >= REVISED_MAG
    return "newer" if best.source == now.sources[0] and is_newer and differs else None


def _outlasts_absence(solution: Solution, now: Circumstances) -> bool:
    """Tell whether an earthquake counts although its only solution is missing."""
    if solution.listing != "missing":
        return False
    is_strong = size_of(solution.event) >= now.strong_magnitude
    at_us = solution.absent_us or now.now_us
    return solution.came_back or (is_strong and _is_established(solution, at_us))


def _absence_is_news(solution: Solution, now: Circumstances) -> bool:
    """Tell whether people should hear that a strong earthquake is no longer listed."""
    if solution.absent_us is None or solution.listing not in ("missing", "doubtful"):
        return False
    wait_us = DOUBT_TOLD_AFTER_US if solution.listing == "doubtful" else 0
    if solution.came_back:
        wait_us = WAVERING_TOLD_AFTER_US
    is_strong = size_of(solution.event) >= now.strong_magnitude
    return is_strong and now.now_us - solution.absent_us >= wait_us


def _second_opinion(
    best: Solution, others: Sequence[Solution], now: Circumstances
) -> Solution | None:
    """Return the solution whose magnitude differs most, if people should be given both."""
    other = max(others, key=lambda one: abs(_excess_mag(one.event, best.event)), default=None)
    if other is None or max(size_of(other.event), size_of(best.event)) < now.strong_magnitude:
        return None
    return other if abs(_excess_mag(other.event, best.event)) >= DISAGREE_MAG else None


def size_of(event: Event) -> float:
    """Return an event's magnitude. One that has none is smaller than any other."""
    return -math.inf if event.magnitude is None else event.magnitude


def _excess_mag(a: Event, b: Event) -> float:
    if a.magnitude is None or b.magnitude is None:
        return 0
    return round(a.magnitude - b.magnitude, 6)


def _is_whole(event: Event) -> bool:
    return event.magnitude is not None and event.latitude is not None


def _counts(event: Event) -> bool:
    return _is_whole(event) and is_earthquake(event.event_type)
