"""Say where a sequence's probability comes from. The page and ``explain`` give the same lines."""

from collections.abc import Iterator

from sqlalchemy import Connection

from monitor.catalog.places import own_towns
from monitor.config import Config
from monitor.forecasting.results import Causes
from monitor.messages.phrases import duration, percent, place_of
from monitor.sequences.issued import Issued
from monitor.sequences.sequence import tenths
from monitor.store.forecasts import latest_issued
from monitor.store.outbox import history
from monitor.times import parse_iso, utc_minute

_LEAST_SHARE, _USUAL_WITHIN = 0.02, 1.5


def why_this_number(connection: Connection, config: Config, sequence_id: str) -> list[str]:
    """Explain the forecast that was last issued for a sequence, in a few English sentences."""
    if (issued := latest_issued(connection, sequence_id)) is None:
        return []
    day = issued.outlook
    lines = [
        f"The chance of M {day.magnitude:g} or more is {percent(day.probability)} in the "
        f"{duration(day.horizon_us)} from {utc_minute(issued.at_us)}."
    ]
    if issued.causes:
        lines += _shares(issued.causes, config)
    for message in history(connection, sequence_id, (1, 0)):
        if told := latest_issued(connection, sequence_id, parse_iso(message["timestamp"])):
            lines.append(" ".join(_changes(told, issued)))
    return lines


def _shares(causes: Causes, config: Config) -> Iterator[str]:
    background = percent(causes.background_share)
    yield f"The usual background makes up {background} of the expected earthquakes."
    named = [one for one in causes.triggers if one.share >= _LEAST_SHARE]
    for one in named:
        event, place = one.event, place_of(one.event, own_towns=own_towns(config))
        quake = " ".join(filter(None, [f"M {tenths(event):.1f}", place]))
        yield f"The {quake} of {utc_minute(event.time_us)} makes up {percent(one.share)}."
    rest = 1 - causes.background_share - sum(one.share for one in named)
    if rest >= _LEAST_SHARE:
        yield f"All other recent earthquakes together make up {percent(rest)}."
    if (factor := causes.liveliness) is None:
        return
    if 1 / _USUAL_WITHIN < factor < _USUAL_WITHIN:
        yield "The sequence is about as lively as is usual after such earthquakes."
    else:
        word = "livelier" if factor > 1 else "quieter"
        yield f"The sequence is {word} than usual: it is given {factor:.2g} times the aftershocks."


def _changes(told: Issued, now: Issued) -> Iterator[str]:
    if told.id == now.id:
        yield "The last message gave this figure."
        return
    yield f"The last message gave {percent(told.outlook.probability)}."
    if now.at_us > told.at_us:
        passed = duration(now.at_us - told.at_us)
        yield f"The forecast is {passed} later now, and time alone lowers the chance."
    if (count := (now.events or 0) - (told.events or now.events or 0)) > 0:
        yield f"New earthquakes since then: {count:,}."
    if tenths(told.largest) != tenths(now.largest):
        yield f"The largest was M {tenths(told.largest):.1f}, and is M {tenths(now.largest):.1f}."
    if told.area != now.area:
        yield "The area has changed."
    if told.model_id != now.model_id:
        yield "The model has been fitted again."
