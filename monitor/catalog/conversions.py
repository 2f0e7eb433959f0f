"""A region's conversions to moment magnitude. Converted events have a type such as ``Mw(ML)``."""

import math
from collections.abc import Iterable

from monitor.config import Region
from monitor.config.model import Conversion


def conversion_for(magnitude_type: str, region: Region) -> Conversion | None:
    """Return a type's conversion, if it has one. Its exact spelling wins over another case."""
    conversions = region.magnitude_conversions
    any_case = {name.lower(): conversion for name, conversion in conversions.items()}
    return conversions.get(magnitude_type, any_case.get(magnitude_type.lower()))


def converted_type(magnitude_type: str) -> str:
    """Return the type that a magnitude has after its conversion."""
    return f"Mw({magnitude_type})"


def applied_conversion(magnitude_type: str | None, region: Region) -> Conversion:
    """Return the conversion that gave a type. For any other type, it changes nothing."""
    original = (magnitude_type or "")[3:-1]
    converted = magnitude_type == converted_type(original)
    return (converted and conversion_for(original, region)) or Conversion()


def least_strong(regions: Iterable[Region]) -> float:
    """Return the least reported magnitude that can be strong in any of some regions."""
    return min((least_reported(r.strong_magnitude, r) for r in regions), default=math.inf) - 1e-6


def least_reported(magnitude: float, region: Region) -> float:
    """Return the least magnitude, on any of the provider's scales, that can convert to this one."""
    lines = region.magnitude_conversions.values()
    return min([magnitude, *((magnitude - line.intercept) / line.slope for line in lines)])
