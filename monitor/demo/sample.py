"""A message for trying channels with: a real alert from 1999, marked as a test."""

import json
import uuid
from dataclasses import replace

from monitor.catalog import Catalog
from monitor.config import Config, Region
from monitor.demo.crisis import crisis_in
from monitor.demo.stories import stories
from monitor.evaluation.inbox import replay_messages, with_a_person
from monitor.evaluation.replay import Replay, replay
from monitor.forecasting.history import History
from monitor.messages.message import Context, Message

MARK = "TEST of foreshock-monitor. Nothing is happening; the events are from Izmit, 1999."


def sample_messages(config: Config, now_us: int) -> dict[str, tuple[str, str]]:
    """Return a fresh id and a body of type ``alert.test`` for each channel.

    It links to the overview. For a channel that hears sequences, it holds an example of one.
    """
    izmit = next(story for story in stories() if story.region == "izmit")
    alert = replay(Catalog.from_events(izmit.events[:6]), {"TEST": Region()})[0]
    name, bodies = f"test_{uuid.uuid4().hex[:16]}", {}
    alert = replace(alert, id=name, summary=MARK, url=config.public_url)
    for key in config.channels:
        region = next((r for r in config.regions if key in config.channels_for(r)), None)
        example = _example(config, region, name, now_us) if region else None
        message = Message("alert.test", now_us, alert, Context(), example)
        bodies[key] = f"msg_{name}", json.dumps(message.to_json())
    return bodies


def _example(config: Config, name: str, test_id: str, now_us: int) -> Message | None:
    """Return the first message about an invented strong earthquake in a region."""
    region = config.regions[name]
    main = max(crisis_in(region, 0), key=lambda event: event.magnitude or 0)
    events = Catalog.from_events([main._replace(time_us=now_us)])
    sent = replay_messages(Replay(name, History.of(events, region), now_us), *with_a_person(config))
    if not sent:
        return None
    message = sent[0].build()
    subject = replace(
        message.subject, id=test_id, summary=f"TEST. {message.subject.summary}", url=None
    )
    return replace(message, subject=subject)
