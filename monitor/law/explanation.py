"""What one detector made of one earthquake: its window, and each candidate with its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

from monitor.catalog import Catalog, Event
from monitor.catalog.event_json import JsonEvent
from monitor.config import Detector
from monitor.law.candidates import refusals
from monitor.law.rule import Rule
from monitor.law.windows import Windows, thin
from monitor.science.fit import MIN_EVENTS, Fit, fit_sequence, with_magnitude
from monitor.serial import Serial


@dataclass(frozen=True)
class Candidate(Serial):
    """The end of a thinned window, from one of its earthquakes on."""

    first: JsonEvent
    events: int
    refused_by: tuple[str, ...]
    """The keys that refuse it, and ``falling`` if its magnitudes do not fall."""
    why: str
    fit: Fit | None
    """Null with under three earthquakes. A candidate that is refused is fitted all the same."""
    error: float | None
    """Of the kind that the detector judges by."""


@dataclass(frozen=True)
class Explanation(Serial):
    """One detector at one earthquake."""

    region: str
    detector: str
    event: JsonEvent
    window: tuple[JsonEvent, ...]
    kept: tuple[JsonEvent, ...]
    """Those of the window that ``select`` keeps."""
    candidates: tuple[Candidate, ...]
    """Longest first."""
    passes: bool
    verdict: str


def explain(rule: Rule, earthquakes: Catalog, row: int) -> Explanation:
    """Go through a rule at one ``row`` of its region's ordered earthquakes."""
    detector, event = rule.detector, earthquakes[row]
    windows = Windows(earthquakes, detector)
    window = earthquakes.take(windows.members(row))
    kept = thin(window, detector.select, detector.bin_us)
    tail = kept.take(slice(-detector.max_events, None))
    candidates = _candidates(tail, rule) if kept[-1] == event else []
    passing = [one for one in candidates if not one.refused_by]
    verdict = _verdict(candidates, event, kept, detector)
    about = rule.region_name, detector.name, event
    return Explanation(
        *about, tuple(window), tuple(kept), tuple(candidates), bool(passing), verdict
    )


def _candidates(tail: Catalog, rule: Rule) -> list[Candidate]:
    detector, background, found = rule.detector, rule.region.background, []
    refused = refusals(tail.magnitude[None, ::-1], detector)
    for count in range(len(tail), 1, -1):
        events, fit, error = tail.take(slice(-count, None)), None, None
        keys = [key for key, rows in refused.items() if rows[0, count - 1]]
        if count >= MIN_EVENTS:
            fit = fit_sequence(events.time_us, events.magnitude)
            error = fit.error if detector.relative else fit.rms
            if background:
                largest = events.magnitude.max()
                fit = with_magnitude(fit, largest, background.beta, background.minus_ln_t0)
            if fit.mainshock_time_us is None:
                keys += ["falling"] * ("falling" not in keys)
            elif error >= detector.threshold:
                keys.append(detector.threshold_key)
        why = ", and ".join(_why(key, events, detector) for key in keys) or "it passes"
        found.append(Candidate(events[0], count, tuple(keys), why, fit, error))
    return found


def _why(key: str, events: Catalog, detector: Detector) -> str:
    first, last = events.magnitude[[0, -1]]
    match key:
        case "min_events":
            return f"it has under {detector.min_events} earthquakes"
        case "falling" if first > events.magnitude[1:].max():
            return "its best fit does not fall, and gives no time"
        case "falling":
            return "its first is not above all the others"
        case "min_drop":
            return f"it falls by {first - last:.1f} where min_drop is {detector.min_drop:g}"
        case "min_first_magnitude":
            return f"it begins below M {detector.min_first_magnitude:g}"
    return f"its error is not below {detector.threshold:g}"


def best_of(candidates: Sequence[Candidate]) -> Candidate | None:
    """Return the one that came nearest to passing, of those that are long enough."""
    long = (one for one in candidates if "min_events" not in one.refused_by)
    return min(long, key=lambda one: (len(one.refused_by), one.error), default=None)


def _verdict(candidates: list[Candidate], event: Event, kept: Catalog, detector: Detector) -> str:
    if kept[-1] != event:
        return f'No alert here: select = "{detector.select}" thins this earthquake out.'
    if (best := best_of(candidates)) is None:
        least = f"min_events is {detector.min_events}"
        return f"No alert here: {least}, and the window keeps only {len(kept)}."
    named = f"{best.events} earthquakes from {best.first.id}"
    if best.refused_by:
        return f"No alert here. The nearest candidate has {named}, but {best.why}."
    gates = " The gates max_chance and min_probability may still hold it back." * detector.gated
    return f"The fit to {named} passes, so it opens or updates an alert.{gates}"
