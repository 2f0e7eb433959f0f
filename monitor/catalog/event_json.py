"""An event as a field of an object that has a JSON form."""

from typing import Annotated

from pydantic import PlainSerializer, PlainValidator
from typing_extensions import TypedDict  # pydantic refuses the one in typing before Python 3.12

from monitor.catalog import event


class Event(TypedDict):
    """An earthquake or other event. What is unknown is null."""

    id: str
    time: str
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    magnitude: float | None
    magnitude_type: str | None
    event_type: str | None
    place: str | None
    review: event.Review | None
    source: str | None
    stands_in: bool


JsonEvent = Annotated[
    event.Event,
    PlainValidator(event.Event.from_json, json_schema_input_type=Event),
    PlainSerializer(event.Event.to_json, return_type=Event),
]
