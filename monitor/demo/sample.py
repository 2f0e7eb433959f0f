"""A message for trying channels with: a real alert from 1999, marked as a test."""

import json
import uuid

from monitor.catalog import Catalog
from monitor.config import Region
from monitor.demo.stories import stories
from monitor.evaluation.replay import replay
from monitor.times import iso

MARK = "TEST of foreshock-monitor. Nothing is happening; the events are from Izmit, 1999."


def sample_message(now_us: int, public_url: str | None) -> tuple[str, str]:
    """Return a fresh id and a body of type ``alert.test``, which links to the overview."""
    izmit = next(story for story in stories() if story.region == "izmit")
    alert = replay(Catalog.from_events(izmit.events[:6]), {"TEST": Region()})[0].to_json()
    name = f"test_{uuid.uuid4().hex[:16]}"
    data = alert | {"id": name, "summary": MARK, "url": public_url}
    return f"msg_{name}", json.dumps({"type": "alert.test", "timestamp": iso(now_us), "data": data})
