"""Probabilities, areas and ages in words."""

from monitor.forecasting.depth import is_deep
from monitor.times import DAY_US, HOUR_US, MINUTE_US

_LIKELIHOODS = (
    *((0.9, "very likely"), (0.66, "likely"), (0.33, "about as likely as not")),
    *((0.1, "possible"), (0.01, "unlikely, but possible"), (0, "very unlikely, but possible")),
)


def as_told(probability: float) -> float:
    """Round a probability to no more figures than it deserves. 0 and 1 stand for the extremes."""
    if not 1e-4 <= probability <= 0.99:
        return float(probability > 0.99)
    return float(format(100 * probability, ".0f" if probability >= 0.0095 else ".1g")) / 100


def percent(probability: float) -> str:
    """Write a probability, rounded.

    >>> [percent(p) for p in (0.234, 0.0234, 0.00234, 0.0000234, 0.999)]
    ['23%', '2%', '0.2%', 'under 0.01%', 'over 99%']
    """
    told = as_told(probability)
    return "under 0.01%" if told == 0 else "over 99%" if told == 1 else f"{100 * told:g}%"


def area(radius_km: float | None) -> str:
    """Say where a probability holds."""
    return f"within {radius_km:g} km" if radius_km else "in the region"


def in_words(probability: float) -> str:
    """Say a probability in words and as a frequency.

    >>> in_words(0.72), in_words(0.048)
    ('likely (about 7 in 10)', 'unlikely, but possible (about 1 in 20)')
    """
    word = next(word for least, word in _LIKELIHOODS if probability >= least)
    if probability >= 0.95:
        return f"{word} (more than 9 in 10)"
    if probability >= 0.25:
        return f"{word} (about {10 * probability:.0f} in 10)"
    if probability < 0.001:
        return f"{word} (less than 1 in 1,000)"
    return f"{word} (about 1 in {float(f'{1 / probability:.1g}'):,.0f})"


def ago(time_us: int, now_us: int) -> str:
    """Say how long ago a time was, to the minute.

    >>> ago(0, 59_000_000), ago(0, 600_000_000), ago(0, 3 * DAY_US)
    ('under a minute ago', '10 min ago', '3 days ago')
    """
    age_us = now_us - time_us
    for unit, size_us, least in (("days", DAY_US, 2), ("h", HOUR_US, 2), ("min", MINUTE_US, 1)):
        if age_us >= least * size_us:
            return f"{age_us / size_us:,.0f} {unit} ago"
    return "under a minute ago"


def deep(depth_km: float | None) -> str:
    """Give a depth where it matters, to follow a magnitude or a place.

    >>> deep(148.2), deep(39)
    (', 148 km deep', '')
    """
    return f", {depth_km:.0f} km deep" if is_deep(depth_km) else ""
