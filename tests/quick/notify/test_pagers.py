"""Urgent news rings a pager again, and leaves one open incident."""

import json

import pytest
from apprise.plugins import ilert, jira, opsgenie, pagerduty, pagertree, signl4, splunk

from monitor.store.outbox import save_part
from monitor.times import DAY_US, HOUR_US, MINUTE_US
from tests.helpers.pagers import PagerDuty, central_italy_2016
from tests.helpers.servers import Recorder
from tests.helpers.stage import Stage, crisis

PAGERDUTY = "pagerduty://integration@key"


@pytest.fixture
def pager(monkeypatch):
    with PagerDuty() as imitation:
        monkeypatch.setitem(pagerduty.PAGERDUTY_API_LOOKUP, "us", imitation.url)
        yield imitation


def test_amatrice_visso_and_norcia_each_ring_at_pagerduty(sqlite_rig, pager):
    stage, rang = Stage(sqlite_rig, address=PAGERDUTY), []

    for headline in central_italy_2016(stage):
        (incident,) = pager.open.values()
        rang.append((headline[:5], incident["summary"].startswith(headline), incident["severity"]))
    stage.shock("much later", 2.0, 300, ago_us=-3000 * DAY_US)  # else the source would seem frozen
    stage.poll(3000 * DAY_US)

    assert rang == [(f"M {size}", True, "critical") for size in (6.2, 6.1, 6.6)]
    assert pager.log, "lesser news must not ring"
    assert pager.open == {}


def test_a_correction_replaces_the_incident_whose_title_is_false(sqlite_rig, pager):
    stage = Stage(sqlite_rig, address=PAGERDUTY)
    stage.shock("main", 4.6)
    stage.poll(HOUR_US)
    false = stage.shock("false", 6.5)
    stage.poll()

    stage.deny(false)
    stage.poll(times=2)

    (incident,) = pager.open.values()
    assert [one["severity"] for one in pager.rang] == ["warning", "critical", "warning"]
    assert incident["summary"].startswith("Deleted: the M 6.5")


def test_a_failed_resolution_is_tried_again_and_rings_nobody_twice(sqlite_rig, pager):
    stage = Stage(sqlite_rig, address=PAGERDUTY)
    stage.shock("first", 5.0)
    stage.poll()
    pager.refuses = "resolve"
    stage.shock("main", 6.0)
    stage.poll(times=2)
    meanwhile = len(pager.open)

    pager.refuses = None
    stage.restart()
    stage.poll()

    assert (meanwhile, len(pager.open), len(pager.rang)) == (2, 1, 2)


def test_the_incident_that_a_release_opened_is_resolved(sqlite_rig, pager):
    stage = Stage(sqlite_rig, address=PAGERDUTY)
    stage.shock("first", 5.0)
    stage.poll()
    (delivery,) = sqlite_rig.deliveries()
    with sqlite_rig.database.write() as connection:  # a release kept no words and no incident
        (part,) = delivery.parts.values()
        save_part(connection, delivery, "", part._replace(title=None, incident=None), [""])

    stage.restart()
    stage.shock("main", 6.0)
    stage.poll()

    assert (len(pager.rang), len(pager.open)) == (2, 1)


def test_a_long_opening_is_cut_to_the_pagers_limit(sqlite_rig, pager):
    stage = Stage(sqlite_rig, address=PAGERDUTY)
    crisis(stage)

    stage.poll()

    (incident,) = pager.rang
    assert incident["summary"].startswith("M 7.8")
    assert "not a prediction" in incident["summary"]
    assert "/sequences/" in incident["summary"].splitlines()[-1]
    assert sqlite_rig.deliveries()[0].attempts == 1


def test_a_message_that_is_refused_for_its_content_goes_in_its_short_form(sqlite_rig, pager):
    stage, pager.longest_summary = Stage(sqlite_rig, address=PAGERDUTY), 320
    crisis(stage)

    stage.poll()

    (incident,) = pager.rang
    assert incident["summary"].splitlines()[1] == "Not a prediction."


def test_a_message_that_is_refused_in_both_forms_does_not_block_the_next(sqlite_rig, pager):
    stage, pager.longest_summary = Stage(sqlite_rig, address=PAGERDUTY), 10
    stage.shock("first", 5.6)
    stage.poll(times=2)
    stage.shock("main", 6.5)
    pager.longest_summary = 1024

    stage.poll()

    (incident,) = pager.rang
    assert incident["summary"].startswith("M 6.5")
    assert "Also: M 5.6" in incident["summary"]
    assert [one.status for one in sqlite_rig.deliveries()] == ["failed", "delivered"]


def test_urgent_news_that_could_not_be_sent_rings_with_the_message_that_replaces_it(
    sqlite_rig, pager
):
    stage = Stage(sqlite_rig, address=PAGERDUTY)
    stage.shock("first", 6.0)
    stage.poll(HOUR_US)
    pager.refuses = "trigger"
    for name, magnitude in (("main", 6.5), ("lesser", 5.2)):
        stage.shock(name, magnitude)
        stage.poll(20 * MINUTE_US)
    pager.refuses = None

    stage.poll()

    assert [one["summary"][:5] for one in pager.rang] == ["M 6.0", "M 6.5"]
    assert len(pager.open) == 1


def test_splunk_on_call_gets_even_a_warning_as_critical(sqlite_rig, monkeypatch):
    recorder = sqlite_rig.enter_context(Recorder("{}"))
    monkeypatch.setattr(splunk.NotifySplunk, "notify_url", recorder.url)
    stage = Stage(sqlite_rig, address="splunk://route@abc-123")
    stage.shock("main", 4.6)

    stage.poll()

    assert [json.loads(body)["message_type"] for _, body in recorder.requests] == ["CRITICAL"]


OTHERS = {
    "ilert": (ilert.NotifyILert, "ilert://il1api0123456789", "alertKey", "RESOLVE"),
    "splunk": (splunk.NotifySplunk, "splunk://route@abc-123", "entity_id", "RECOVERY"),
    "signl4": (signl4.NotifySIGNL4, "signl4://secret", "X-S4-ExternalID", "resolved"),
    "pagertree": (pagertree.NotifyPagerTree, "pagertree://int_abcdefghijk", "id", "resolve"),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_pagers_resolve_the_incident_of_the_sequence_that_ends(sqlite_rig, monkeypatch, name):
    (service, url, key, resolves), recorder = OTHERS[name], sqlite_rig.enter_context(Recorder("{}"))
    monkeypatch.setattr(service, "notify_url", recorder.url)
    stage = Stage(sqlite_rig, address=url)
    false, _ = stage.shock("false", 5.0), stage.shock("real", 5.0, 300, ago_us=-MINUTE_US // 10)
    stage.poll()

    stage.deny(false)
    stage.poll(times=2)

    events = [json.loads(body) for _, body in recorder.requests]
    ended, going_on = (sequence["id"] for sequence in sqlite_rig.sequences())
    assert [(event[key], resolves in event.values()) for event in events] == [
        (ended, False),
        (going_on, False),
        (ended, True),
    ]


@pytest.mark.parametrize(
    ("addresses", "url"),
    [(opsgenie.OPSGENIE_API_LOOKUP, "opsgenie://key"), (jira.JIRA_API_LOOKUP, "jira://key")],
    ids=["opsgenie", "jira"],
)
def test_where_we_cannot_resolve_check_says_so_and_the_ending_is_still_sent(
    sqlite_rig, monkeypatch, cli, addresses, url
):
    recorder = sqlite_rig.enter_context(Recorder('{"requestId": "1"}'))
    for region in addresses:
        monkeypatch.setitem(addresses, region, recorder.url)
    stage = Stage(sqlite_rig, address=url)
    false = stage.shock("false", 5.0)
    stage.poll()

    stage.deny(false)
    stage.poll(times=2)

    opening, ending = (json.loads(body) for _, body in recorder.requests)
    assert ending["message"].startswith("Deleted: the M 5.0")
    assert opening["alias"] == ending["alias"] == sqlite_rig.sequences()[0]["id"]
    assert "cannot resolve" in " ".join(cli("check").stdout.split())
