"""The outlook: the one forecast that an alert, or a region's overview, carries."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from monitor.serial import Duration, Serial, Time


@dataclass(frozen=True)
class Outlook(Serial):
    """The probability of `magnitude` or more within `horizon_s` of `at`, from clustering alone."""

    at_us: Annotated[Time, Field(alias="at")]
    magnitude: float
    horizon_us: Annotated[Duration, Field(alias="horizon_s")]
    radius_km: float | None
    """Null for the whole region."""
    probability: float
    background_probability: float
    model: str
    """`fitted` or `generic`."""
    model_name: str = "california"
    """`etas` or `california`."""
