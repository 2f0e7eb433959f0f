"""An SMS has a short form, of at most two segments."""

import pytest
from apprise import Apprise
from apprise.plugins import twilio
from hypothesis import given
from hypothesis import strategies as st

from monitor.messages.wording import Words, short_form
from monitor.notify.services import is_sms
from monitor.times import MINUTE_US
from tests.helpers.chats import Twilio
from tests.helpers.stage import Stage

TWILIO = f"twilio://AC{'a' * 32}:{'b' * 32}@+15550000000/+15550000001"


@pytest.mark.parametrize(("place", "most"), [("Năruja", 306), ("Λουτράκι", 134)])
def test_it_has_the_title_the_caveat_and_what_else_is_new(sqlite_rig, monkeypatch, place, most):
    gateway = sqlite_rig.enter_context(Twilio())
    monkeypatch.setattr(twilio.NotifyTwilio, "notify_sms_url", gateway.url + "/{sid}")
    stage = Stage(sqlite_rig, address=TWILIO)
    stage.shock("main", 6.2, ago_us=3 * MINUTE_US, place=place)
    stage.shock("after", 5.9, place=place)

    stage.poll()

    (text,) = gateway.texts
    title, *lines = text.splitlines()
    assert len(text) <= most
    assert text.isascii() == (most == 306)
    assert title.endswith("chance of M 4.5+ within 24 h")
    assert lines[:2] == ["Not a prediction.", "Also M 5.9, 13 Mar 11:59."]
    assert sqlite_rig.deliveries()[0].to_json()["recipients"][0]["body"] == "\n".join(lines)


def test_a_test_says_that_its_earthquake_is_invented(sqlite_rig, monkeypatch, cli):
    gateway = sqlite_rig.enter_context(Twilio())
    monkeypatch.setattr(twilio.NotifyTwilio, "notify_sms_url", gateway.url + "/{sid}")
    Stage(sqlite_rig, address=TWILIO)

    cli("check", "--send-test")

    (text,) = gateway.texts
    assert text.index("invented") < text.index("chance of")


@given(st.text(min_size=1, max_size=400), st.lists(st.text(max_size=200), max_size=5))
def test_any_words_come_to_two_segments(title, lines):
    short = short_form(Words(title, lines))

    text = "\r\n".join([short.title, *short.lines])
    greek_or_more = any(ord(letter) > 0x3A9 and letter != "€" for letter in text)
    assert len(text.encode("utf-16-le")) // 2 <= (134 if greek_or_more else 306)


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        (TWILIO, True),
        ("freemobile://user@password", True),
        ("signal://127.0.0.1/+15550000000/+15550000001", False),
        ("tgram://123456789:abcdefg_hijklmnop/42", False),
        ("json://127.0.0.1", False),
    ],
)
def test_a_chat_is_not_taken_for_an_sms(url, expected):
    assert is_sms(Apprise.instantiate(url)) == expected
