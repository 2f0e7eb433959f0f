"""Which earthquakes of a sequence people hear of by name, and which of them at once."""

from collections.abc import Container, Iterable, Sequence
from itertools import takewhile

from monitor.catalog import Event
from monitor.config import Region
from monitor.forecasting.shaking import has_probably_damaged, km_to_a_town
from monitor.sequences.sequence import tenths
from monitor.sequences.track import Track
from monitor.times import DAY_US, HOUR_US

STRONG_MAG = 1.5
"""A strong earthquake is news if it is within this of the largest of its week."""
LEAST_BELOW_TARGET_MAG = 1.0
FLOOD_MAG, NEAR_A_TOWN_KM = 2.5, 30
"""Earthquakes this far below a great one are too many to be told, unless a town is this near."""
_WEEK_US = 7 * DAY_US


def strong_events(tracks: Sequence[Track], region: Region, since_us: int) -> list[Event]:
    """Return the events of the target magnitude or, in a smaller swarm, near its largest.

    The first of the ``tracks`` is the sequence. The others have merged into it. The events begin a
    week before ``since_us``, for :func:`unnamed` to compare with. The largest comes first.
    """
    target, largest = region.target_magnitude, tenths(tracks[0].latest.largest)
    least = min(region.strong_magnitude, max(target - LEAST_BELOW_TARGET_MAG, largest - 0.5))
    events = (event for track in tracks for event in _since(track, since_us - _WEEK_US))
    strong = (e for e in events if (e.magnitude or 0) >= least or has_probably_damaged(e))
    return sorted(strong, key=lambda event: -(event.magnitude or 0))


def unnamed(
    strong: Sequence[Event], known: Container[str], region: Region, since_us: int
) -> list[Event]:
    """Return those of the ``strong`` events that are news, and whose ids are not ``known``."""
    return [
        event
        for event in strong
        if event.time_us >= since_us and event.id not in known
        if _is_always_told(event, strong, region)
        or tenths(event) >= _largest_before(event, strong, _WEEK_US) - STRONG_MAG
    ]


def goes_at_once(event: Event, strong: Sequence[Event], region: Region) -> bool:
    """Tell whether a new event is one that is always told, or the largest for a day."""
    is_largest = tenths(event) > _largest_before(event, strong, DAY_US)
    return is_largest or _is_always_told(event, strong, region)


def _is_always_told(event: Event, strong: Sequence[Event], region: Region) -> bool:
    """An operator's own ``always_tell_magnitude`` holds whatever came before."""
    if has_probably_damaged(event):
        return True
    if (size := tenths(event)) < region.always_tell_magnitude:
        return False
    km = km_to_a_town(event)
    is_one_of_many = size < round(_largest_before(event, strong, _WEEK_US) - FLOOD_MAG, 1)
    is_remote = km is None or km > NEAR_A_TOWN_KM
    return not (is_one_of_many and is_remote and region.watch.always_tell_magnitude is None)


def latest_event(track: Track) -> Event | None:
    """Return the largest notable event of the hour before a track's last step."""
    return max(_since(track, track.latest.time_us - HOUR_US), key=tenths, default=None)


def _since(track: Track, start_us: int) -> list[Event]:
    steps = takewhile(lambda step: step.time_us >= start_us, reversed(track.own_steps))
    return [step.event for step in steps if step.event]


def _largest_before(event: Event, largest_first: Iterable[Event], span_us: int) -> float:
    earlier = (other for other in largest_first if 0 < event.time_us - other.time_us <= span_us)
    return next(map(tenths, earlier), -10)
