"""What several reports share."""

from monitor.errors import InputError
from monitor.forecasting.history import History
from monitor.messages import caveats
from monitor.science.background import BackgroundFit, Method, fit_background
from monitor.science.periods import Periods, gap_warnings, gaps_json
from monitor.serial import Json

WIDE = (10, 4)
"""The size of a figure with two panels, in inches."""


def completeness_of(history: History) -> float:
    """Return the completeness magnitude: the one given, or else an estimate."""
    if not len(history.events):
        raise InputError("there is no earthquake with a magnitude to study")
    return history.completeness


def background_of(history: History, method: Method = "likelihood") -> BackgroundFit:
    """Fit the Gutenberg-Richter law, even to a short history."""
    lowest = completeness_of(history)
    try:
        return fit_background(history.magnitudes, history.periods.years, lowest, method)
    except InputError as error:
        raise InputError(f"{error}. --min-magnitude sets the lowest magnitude") from None


def gap_fields(periods: Periods, generic: bool = False) -> Json:
    """Return ``gaps`` and ``warnings``. A ``generic`` forecast model is warned of too."""
    return {
        "gaps": gaps_json(periods),
        "warnings": [caveats.GENERIC_CRUST] * generic + gap_warnings(periods),
    }
