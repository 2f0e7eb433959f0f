"""Each caveat has one home, and an alert's news rests on facts."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.config import Region, parse_config
from monitor.evaluation.inbox import replay_messages, with_a_person
from monitor.evaluation.replay import Replay
from monitor.forecasting.history import History
from monitor.messages.alert_news import alert_changes
from monitor.messages.phrases import as_told, percent
from monitor.messages.summary import worded
from monitor.messages.wording import html_templates, message_templates, words
from tests.helpers.support import T0_US, catalog_of, izmit_ending, quake


def test_a_filter_of_the_messages_does_the_same_on_the_pages():
    text = "{{ 4.5|number }} {{ 0|utc }} {{ 0|when }} {{ e|place }} {{ 0.5|percent }}"
    values = {"timezone": "Europe/Rome", "now": 0, "e": izmit_ending(T0_US)[0]}

    in_message, on_page = (
        templates.from_string(text).render(values)
        for templates in (message_templates(), html_templates("monitor.web"))
    )

    assert in_message == on_page


@given(st.floats(0, 1), st.floats(0.9, 1.1))
def test_two_probabilities_are_told_alike_just_if_they_round_alike(probability, factor):
    other = min(probability * factor, 1)

    assert (percent(probability) == percent(other)) == (as_told(probability) == as_told(other))


@pytest.fixture(scope="module")
def sent():
    (alert,) = Replay("here", History(catalog_of(izmit_ending(T0_US, 5)), Region()), T0_US).alerts
    return alert_changes([], [alert], T0_US)[0].alert


@given(before=st.floats(0, 1), factor=st.floats(0.5, 2), unread_us=st.sampled_from([None, T0_US]))
def test_a_firing_alert_is_updated_just_if_its_summary_would_change(
    sent, before, factor, unread_us
):
    old, new = (
        replace(sent, outlook=replace(sent.outlook, probability=min(probability, 1)))
        for probability in (before, before * factor)
    )
    new = new.unread_since(unread_us)

    messages = [kind for c in alert_changes([old], [new], T0_US) for kind, _ in c.messages]

    assert messages == ["alert.updated"] * (worded(old).summary != worded(new).summary)


@pytest.mark.parametrize(("depth_km", "said"), [(39.9, 0), (148.2, 1)])
def test_a_deep_earthquake_is_named_with_its_depth(depth_km, said):
    replay = Replay(
        "all", History(catalog_of([quake("a", 0, 5.8, depth_km=depth_km)]), Region()), T0_US
    )

    (message,) = (
        one.build() for one in replay_messages([replay], *with_a_person(parse_config("")))
    )

    on_page = (
        html_templates("monitor.web").from_string("{{ e|quake }}").render(e=message.subject.largest)
    )
    texts = words(message).title, message.subject.summary, on_page
    assert (
        [text.count(", 148 km deep") for text in texts]
        == [text.count("deep") for text in texts]
        == [said] * 3
    )
