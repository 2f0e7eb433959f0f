"""Probabilities, places and times in words, in any language."""

import re
from zoneinfo import ZoneInfo

from monitor.catalog import Event
from monitor.catalog.event_types import REJECTED
from monitor.catalog.geometry import is_outside_depths
from monitor.catalog.places import NEAR_KM, country_names, folded, local_name, nearest_town
from monitor.config.model import Town
from monitor.forecasting.table import TownRow
from monitor.forecasting.world import is_deep
from monitor.messages.caveats import N_, NO_DEPTH, OUTSIDE, OUTSIDE_DEPTHS
from monitor.messages.language import ENGLISH, Language
from monitor.sequences.sequence import Sequence
from monitor.text import excerpt
from monitor.times import DAY_US, HOUR_US, MINUTE_US, rounded_duration, to_datetime

_LIKELIHOODS = (
    (0.85, N_("very likely")),
    (0.65, N_("likely")),
    (0.4, N_("about as likely as not")),
    (0.1, N_("possible")),
    (0.01, N_("unlikely, but possible")),
    (0, N_("very unlikely, but possible")),
)
_KINDS = (N_("quarry blast"), N_("explosion"), N_("landslide"), N_("other event"))
_TOO_FAR_KM = 300  # far out at sea, a region's name says more than a town's
_REGION_WORDS = re.compile(
    r"^(central|(north|south)?(ern|eastern|western)|offshore|off|near (the )?(\w+ )?coast)\b"
    r"|\b(region|border|sea|islands|peninsula|earthquake sequence)$|\b(islands|region),",
    re.IGNORECASE,
)
_YEAR_FROM_US = 180 * DAY_US


def as_told(probability: float) -> float:
    """Round a probability to no more figures than it deserves. 0 and 1 stand for the extremes."""
    if not 1e-4 <= probability <= 0.99:
        return float(probability > 0.99)
    return float(format(100 * probability, ".0f" if probability >= 0.0095 else ".1g")) / 100


def percent(probability: float, language: Language = ENGLISH) -> str:
    """Write a probability, rounded.

    >>> [percent(p) for p in (0.234, 0.0234, 0.00234, 0.0000234, 0.999)]
    ['23%', '2%', '0.2%', 'under 0.01%', 'over 99%']
    """
    told = as_told(probability)
    if told == 0:
        return language.gettext("under %(chance)s", chance=language.percent(1e-4))
    if told == 1:
        return language.gettext("over %(chance)s", chance=language.percent(0.99))
    return language.percent(told)


def usually(probability: float, language: Language = ENGLISH) -> str:
    """Give the usual probability, to follow another. One that is not known is left out.

    >>> usually(0.02), usually(0)
    (' (usually 2%)', '')
    """
    text = language.gettext("usually %(chance)s", chance=percent(probability, language))
    return f" ({text})" if probability else ""


def usual_cell(probability: float) -> str:
    """Give the usual probability in a table."""
    return percent(probability) if probability else "–"


def rounded_km(radius_km: float) -> float:
    """Round a radius for people.

    >>> [rounded_km(km) for km in (1.25, 8.875, 865)]
    [1.2, 9, 865]
    """
    return round(radius_km) if radius_km >= 5 else round(radius_km, 1)


def area(radius_km: float | None, language: Language = ENGLISH) -> str:
    """Say where a probability holds."""
    if not radius_km:
        return language.gettext("in the region")
    return language.gettext("within %(km)s km", km=language.number(rounded_km(radius_km)))


def in_words(probability: float, language: Language = ENGLISH) -> str:
    """Say a probability in words and as a frequency. Both agree with its percentage.

    >>> in_words(0.72), in_words(0.35)
    ('likely (about 7 in 10)', 'possible (about 1 in 3)')
    """
    told = as_told(probability)
    word = language.gettext(next(word for least, word in _LIKELIHOODS if told >= least))
    return f"{word} ({_frequency(told, language)})"


def _frequency(told: float, language: Language) -> str:
    if told >= 0.95:
        return language.gettext("more than 9 in 10")
    if told < 0.001:
        return language.gettext("less than 1 in 1,000")
    step = 1 if told >= 0.05 else 5 if told >= 0.01 else 10
    fractions = (1, step * round(1 / told / step)), (int(10 * told + 0.5), 10)
    some, of = (
        fractions[1] if told >= 0.37 else min(fractions, key=lambda f: abs(f[0] / f[1] - told))
    )
    return language.gettext("about %(some)s in %(all)s", some=some, all=language.number(of, ","))


def duration(duration_us: float, language: Language = ENGLISH) -> str:
    """Round a duration for a sentence."""
    return _with_unit(*rounded_duration(duration_us), language)


def _with_unit(count: float, unit: str, language: Language) -> str:
    shown = language.number(count, ",g")
    if unit == "days":
        return language.ngettext("%(n)s day", "%(n)s days", count, n=shown)
    if unit == "h":
        return language.ngettext("%(n)s h", "%(n)s h", count, n=shown)
    if unit == "min":
        return language.ngettext("%(n)s min", "%(n)s min", count, n=shown)
    return f"{shown} s"


def ago(time_us: int, now_us: int, language: Language = ENGLISH) -> str:
    """Say how long ago a time was, to the minute.

    >>> ago(0, 59_000_000), ago(0, 600_000_000), ago(0, 3 * DAY_US)
    ('under a minute ago', '10 min ago', '3 days ago')
    """
    age_us = now_us - time_us
    for unit, size_us, least in (("days", DAY_US, 2), ("h", HOUR_US, 2), ("min", MINUTE_US, 1)):
        if age_us >= least * size_us:
            age = _with_unit(round(age_us / size_us), unit, language)
            return language.gettext("%(age)s ago", age=age)
    return language.gettext("under a minute ago")


def local_and_utc(
    time_us: int,
    timezone: str,
    now_us: int | None,
    language: Language = ENGLISH,
    dated: bool = False,
) -> str:
    """Write a time in a zone beside UTC. Today's has no date, unless it is to be ``dated``.

    The year is given for a time that is half a year from ``now_us``, or if that is None.

    >>> at_us = 1_477_523_880_000_000
    >>> local_and_utc(at_us, "Europe/Rome", at_us), local_and_utc(at_us, "UTC", None)
    ('01:18 local time (23:18 UTC)', '26 Oct 2016 23:18 UTC')
    >>> local_and_utc(at_us, "Europe/Rome", at_us + DAY_US)
    '27 Oct 01:18 local time (26 Oct 23:18 UTC)'
    """
    utc, zone = to_datetime(time_us), ZoneInfo(timezone)
    local, is_old = utc.astimezone(zone), now_us is None or abs(now_us - time_us) > _YEAR_FROM_US
    today = (
        not (dated or is_old) and to_datetime(now_us or 0).astimezone(zone).date() == local.date()
    )
    day = "" if today else f"{language.day(local, is_old)} "
    if not local.utcoffset():
        return f"{day}{utc:%H:%M} UTC"
    utc_day = "" if today or utc.date() == local.date() else f"{language.day(utc)} "
    here = language.gettext("%(time)s local time", time=day + local.strftime("%H:%M"))
    return f"{here} ({utc_day}{utc:%H:%M} UTC)"


def deep(
    depth_km: float | None, language: Language = ENGLISH, sequence: Sequence | None = None
) -> str:
    """Give a depth where it matters, to follow a magnitude or a place.

    It matters below the crust, and outside the depths of the region of a ``sequence``.

    >>> deep(148.2), deep(39)
    (', 148 km deep', '')
    """
    is_outside = sequence is not None and is_outside_depths(depth_km, sequence.region_depth_km)
    if not (is_deep(depth_km) or is_outside):
        return ""
    if depth_km is None:
        return ", " + language.gettext("depth unknown")
    return ", " + language.gettext("%(km)s km deep", km=round(depth_km))


def outside_note(sequence: Sequence, language: Language = ENGLISH) -> str:
    """Say how a sequence's largest earthquake lies outside its region, or return nothing."""
    if sequence.largest_is_outside:
        return language.gettext(OUTSIDE)
    depth_km = sequence.largest.depth_km
    if not is_outside_depths(depth_km, sequence.region_depth_km):
        return ""
    size = language.number(sequence.largest.magnitude or 0, ".1f")
    if depth_km is None:
        return language.gettext(NO_DEPTH, size=size)
    return language.gettext(OUTSIDE_DEPTHS, size=size, km=round(depth_km))


def place_of(
    event: Event,
    language: Language = ENGLISH,
    own_towns: tuple[Town, ...] = (),
    longest: int | None = None,
) -> str | None:
    """Say where an event was: as its provider does, or else by a town.

    A provider's name gives way if it is only a region's, or has over ``longest`` characters.

    >>> place_of(Event("a", 0, 42.63, 13.30)), place_of(Event("b", 0, 37.1, 37.4, place="TURKEY"))
    ('near Amatrice', 'near Gaziantep')
    """
    given = event.place
    if event.latitude is None or event.longitude is None:
        return given
    if given and not _is_only_a_region(given) and len(given) <= (longest or len(given)):
        return given
    town, km = nearest_town(event.latitude, event.longitude, own_towns)
    if given and km > _TOO_FAR_KM:
        return given
    name = town.name if town in own_towns else town_name(town, language)
    if km <= NEAR_KM:
        return language.gettext("near %(town)s", town=name)
    return language.gettext("%(km)s km from %(town)s", km=language.number(km, ",.0f"), town=name)


def _is_only_a_region(place: str) -> bool:
    """Tell whether a provider's name for a place has no town in it.

    >>> [_is_only_a_region(p) for p in ("CENTRAL TURKEY", "Southern Italy", "Romania", "Sion VS")]
    [True, True, True, False]
    """
    if any(map(str.isdigit, place)):  # a distance from a town
        return False
    return place.isupper() or bool(_REGION_WORDS.search(place)) or folded(place) in country_names()


def town_name(town: Town | TownRow, language: Language = ENGLISH) -> str:
    """Give a town's name. Outside English, a large city has its local name."""
    if language.code == "en":
        return town.name
    return local_name(town.name, town.latitude, town.longitude)


def kind_of(event: Event, language: Language = ENGLISH) -> str:
    """Name the type of an event that is no earthquake. A rare one stays as its provider has it."""
    if event.event_type == REJECTED:
        return language.gettext("a false detection")
    if event.event_type in _KINDS:
        return language.gettext(event.event_type)
    return excerpt(event.event_type or language.gettext("another kind of event"), 30)
