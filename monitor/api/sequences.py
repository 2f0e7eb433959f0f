"""The sequences of a catalogue or of the store: as JSON, a table, text and a figure."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from monitor.catalog import Catalog
from monitor.catalog.geometry import events_in
from monitor.catalog.places import own_towns, region_towns
from monitor.config import Config
from monitor.config.model import Town
from monitor.errors import InputError
from monitor.evaluation.replay import Replay
from monitor.forecasting.history import History
from monitor.messages import caveats
from monitor.messages.phrases import deep, percent, place_of, rounded_km, usual_cell
from monitor.messages.summary import worded
from monitor.printing import Columns, Record, Tabular, print_fields, print_table, records_of
from monitor.sequences.issued import forecast_history
from monitor.sequences.sequence import Sequence
from monitor.serial import Json
from monitor.store.sequences import list_sequences, load_sequence
from monitor.text import one_line
from monitor.times import DAY_US, iso_seconds, spell_duration, to_datetime

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADER = ("id", "region", "opened", "largest", "place", "events", "status", "next 24 h", "ended")
_Towns = Mapping[str, tuple[Town, ...]]
"""Each region's own towns, by which its places are named."""


def _place(towns: _Towns, sequence: Sequence) -> str | None:
    return place_of(sequence.largest, own_towns=towns.get(sequence.region, ()))


def _columns(towns: _Towns) -> Columns[Sequence]:
    return {
        "id": lambda sequence: sequence.id,
        "region": lambda sequence: sequence.region,
        "status": lambda sequence: sequence.status,
        "opened_at": lambda sequence: to_datetime(sequence.opened_us),
        "ended_at": lambda sequence: sequence.ended_us and to_datetime(sequence.ended_us),
        "magnitude": lambda sequence: sequence.largest.magnitude,
        "place": partial(_place, towns),
        "latitude": lambda sequence: sequence.latitude,
        "longitude": lambda sequence: sequence.longitude,
        "radius_km": lambda sequence: sequence.radius_km,
        "events": lambda sequence: sequence.events,
        "probability": lambda sequence: sequence.outlook.probability if sequence.active else None,
    }


class Sequences(list[Sequence], Tabular):
    """The sequences of a catalogue, oldest first."""

    _columns_if_empty = tuple(_columns({}))

    def __init__(
        self,
        found: Iterable[Sequence] = (),
        histories: dict[str, History] | None = None,
        towns: _Towns | None = None,
    ) -> None:
        super().__init__(found)
        self._histories = histories or {}
        self._towns = towns or {}

    def to_json(self) -> list[Json]:
        """Return each sequence as commands and webhooks write it."""
        return [sequence.to_json() for sequence in self]

    def show(self) -> None:
        """Print a line for each sequence."""
        if not self:
            print("No sequences.")
            return
        print_table(_HEADER, (_cells(self._towns, sequence) for sequence in self))
        print(f"\n{len(self)} in all, {sum(sequence.active for sequence in self)} active.")

    def _records(self) -> list[Record]:
        return records_of(self, _columns(self._towns))

    def _remarks(self) -> list[str]:
        return [
            "The magnitude is the largest earthquake's. The probability is that of the target "
            f"magnitude in the next 24 h. {caveats.FORECAST}"
        ]

    def plot(self, index: int | None = None) -> "Figure":
        """Draw one sequence's probability through time. By default it is the largest's."""
        from monitor.figures.timelines import course_figure

        if not self:
            raise InputError("there is no sequence to draw")
        one = max(self, key=lambda s: s.largest.magnitude or 0) if index is None else self[index]
        start_us = one.opened_us - DAY_US
        end_us = max(one.ended_us or one.forecast.at_us, one.opened_us + DAY_US // 4)
        known: Catalog = self._histories[one.region].with_neighbours
        events = events_in(known, one.area, start_us, end_us)
        return course_figure(
            forecast_history(one), one.watch, events, (start_us, end_us), pales=False
        )


def sequences_in(replays: Iterable[Replay]) -> Sequences:
    """Return the sequences of some replays, as they stand at their ends."""
    found, histories, towns = [], {}, {}
    for replay in replays:
        towns[replay.name] = own = region_towns(replay.history.region)
        found += [worded(sequence, towns=own) for sequence in replay.sequences]
        histories[replay.name] = replay.history
    return Sequences(sorted(found, key=lambda sequence: sequence.opened_us), histories, towns)


def stored_sequences(
    connection: Connection, region: str | None, sequence_id: str | None, config: Config
) -> Sequences:
    """Return the stored sequence with an id, or else those of a region, or else all."""
    if sequence_id is None:
        found = list_sequences(connection, region)
    else:
        named = load_sequence(connection, sequence_id)
        found = [named] if named else []
    towns = {name: own_towns(config, name) for name in {sequence.region for sequence in found}}
    return Sequences((worded(s, config.public_url, towns[s.region]) for s in found), towns=towns)


def _cells(towns: _Towns, sequence: Sequence) -> tuple[str, ...]:
    largest, outlook = sequence.largest, sequence.outlook
    odds = f"{percent(outlook.probability)} for M {outlook.magnitude:g}+"
    return (
        sequence.id,
        sequence.region,
        iso_seconds(sequence.opened_us),
        f"M {largest.magnitude:.1f}",
        one_line(_place(towns, sequence) or "-") + deep(largest.depth_km, sequence=sequence),
        f"{sequence.events:,}",
        sequence.status,
        odds if sequence.active else "-",
        "-" if sequence.ended_us is None else iso_seconds(sequence.ended_us),
    )


def show_sequence(sequence: Sequence) -> None:
    """Print one sequence, with its forecast."""
    print(one_line(sequence.summary), end="\n\n")
    if note := sequence.note:
        print(f"Note from {note.by}, {iso_seconds(note.at_us)}:", note.text, sep="\n", end="\n\n")
    area = sequence.area
    where = f"{rounded_km(area.radius_km):g} km around {area.latitude:.2f}, {area.longitude:.2f}"
    print_fields(
        {
            "status": sequence.status
            + (f" into {sequence.merged_into}" if sequence.merged_into else ""),
            "opened": iso_seconds(sequence.opened_us),
            "ended": "-" if sequence.ended_us is None else iso_seconds(sequence.ended_us),
            "area": where if sequence.radius_km else "the whole region",
            "earthquakes": f"{sequence.events:,}",
            "the law's alerts": ", ".join(sequence.alerts) or "none",
            "forecast made at": iso_seconds(sequence.forecast.at_us),
        }
    )
    print()
    rows = (
        (
            spell_duration(row.horizon_us),
            f"M {row.magnitude:g}+",
            percent(row.probability),
            usual_cell(row.background_probability),
            f"{row.median} ({row.low} to {row.high})",
        )
        for row in sequence.forecast.forecast
    )
    print_table(("within", "size", "probability", "usually", "median count (95% range)"), rows)
