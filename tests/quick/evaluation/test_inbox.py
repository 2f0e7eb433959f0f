"""``replay --messages`` shows what the daemon sends."""

import pytest

from monitor.config.model import Channel
from monitor.evaluation.inbox import Sent, delivered
from monitor.messages.message import Message
from monitor.times import MINUTE_US, SECOND_US
from tests.helpers.mail import MailServer
from tests.helpers.support import as_json, izmit_ending, saved, unsourced


@pytest.mark.parametrize("channel", ["hook", "duty"])
def test_it_gives_the_messages_of_a_daemon_that_sees_each_event_at_once(sqlite_rig, cli, channel):
    rig = sqlite_rig
    events = izmit_ending(rig.clock())
    with MailServer() as mail:
        duty = f"[channels.duty]\ntype = 'apprise'\nurl = '{mail.url('duty@example.org')}'"
        rig.configure(channel="hears = ['alerts', 'sequences']", more=duty)
        for event in events:
            rig.clock.now_us = event.time_us + SECOND_US
            rig.service.publish([event])
            rig.once()

    replayed = as_json(cli("replay", saved(events), "--messages", "--channel", channel, "--json"))

    if channel == "hook":
        sent = [(m.type, m.alert, m.context) for m in rig.receiver.received]
        assert unsourced([(m["type"], m["data"], m["context"]) for m in replayed]) == unsourced(
            sent
        )
        assert any(context["sequence"] for _, _, context in sent)
    else:
        assert [message["title"] for message in replayed] == [m.subject for m in mail.received]
        assert "M 7.6" in replayed[-1]["title"]


def test_a_throttled_update_waits_or_gives_way_to_a_later_message():
    def at(minutes, kind="updated", urgent=False):
        return Sent(minutes * MINUTE_US, "id", f"alert.{kind}", urgent, Message)

    queue = [at(0, "opened"), at(1), at(2), at(20, urgent=True), at(21), at(22, "ended")]

    sent = delivered(queue, Channel(type="apprise", url_env="UNUSED"))

    assert [one.time_us // MINUTE_US for one in sent] == [0, 15, 20, 22]


def test_a_channel_needs_messages_and_must_exist(sqlite_rig, cli):
    name = saved(izmit_ending(sqlite_rig.clock()))

    without = cli("replay", name, "--channel", "hook", code=2)
    unknown = cli("replay", name, "--messages", "--channel", "hok", code=2)

    assert "goes with --messages" in without.stderr
    assert "did you mean 'hook'" in unknown.stderr
