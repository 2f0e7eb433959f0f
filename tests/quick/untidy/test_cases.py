"""What a person is told stays true when the feed, the settings or the rota change."""

import re

import pytest

from monitor.sources import busy
from monitor.sources.files import store_catalog
from monitor.store.event_writer import EventWriter
from monitor.store.outbox import history
from monitor.times import DAY_US, HOUR_US, MINUTE_US, SECOND_US
from tests.helpers.mail import MailServer
from tests.helpers.stage import BOX, Person, Stage, moved, page, titles
from tests.helpers.support import as_json, catalog_of, izmit_ending, quake, swarms


@pytest.fixture
def stage(sqlite_rig):
    return Stage(sqlite_rig)


def last_news(stage):
    last = stage.rig.deliveries()[-1]
    return stage.rig.query(history, last.subject_id)[-1]["context"]["news"]


@pytest.mark.parametrize("new_id", ["main", "other"])
def test_an_earthquake_that_is_relocated_by_100_km_is_moved_and_not_new(rig, new_id):
    stage = Stage(rig)
    event = stage.shock("main", 6.0)
    stage.poll()

    stage.delete(event)
    stage.publish(moved(event, 99, 3, id=new_id, place="near Fano"))
    got = stage.poll(times=3) + stage.poll(2 * HOUR_US)

    assert titles(got) == ["Moved: the M 6.0 was near Fano"]
    assert [s["status"] for s in rig.sequences()] == ["active"]
    assert last_news(stage)["cause"] == "moved"


def test_a_mainshock_that_moves_away_from_its_foreshock_is_not_new_in_its_new_sequence(stage):
    stage.shock("first", 4.8)
    stage.poll()
    event = stage.shock("main", 6.0)
    stage.poll()

    stage.publish(moved(event, 150, place="near Rimini"))
    got = stage.poll(times=2)

    assert titles(got) == [
        "Moved: the M 6.0 was near Rimini",
        "Sequence near Norcia (largest M 4.8)",
    ]


@pytest.mark.parametrize("region", ["", BOX], ids=["alone", "with other settings"])
def test_a_region_that_is_renamed_keeps_its_sequence_and_pages_nobody(rig, region):
    stage = Stage(rig)
    stage.shock("main", 6.0)
    stage.poll()
    (before,) = rig.sequences()

    stage.configure(region, name="umbria")
    got = stage.poll(times=3)

    assert got == []
    assert [(s["id"], s["region"], s["status"]) for s in rig.sequences()] == [
        (before["id"], "umbria", "active")
    ]


def test_a_renamed_region_keeps_its_alert_and_its_old_name_can_be_used_again(stage):
    stage.publish(*izmit_ending(stage.clock(), 5))
    stage.poll()

    stage.configure(name="marmara")
    after_renaming = stage.poll(times=2)
    stage.configure(name="marmara", more="[regions.here]")
    stage.poll()

    assert after_renaming == []
    assert sorted(alert["region"] for alert in stage.rig.alerts()) == ["here", "marmara"]


def test_a_region_that_is_removed_and_put_back_is_followed_again(stage):
    stage.configure(more="[regions.far]\nlatitude = [0, 1]")
    stage.shock("main", 6.0)
    stage.poll()

    stage.configure("latitude = [0, 1]", name="far")
    (removed,) = stage.poll()
    cause = last_news(stage)["cause"]
    stage.configure(more="[regions.far]\nlatitude = [0, 1]")
    (back,) = stage.poll()

    assert (removed.title, cause) == (
        "No longer followed: M 6.0 near Norcia (region here)",
        "settings",
    )
    assert "active again" in back.body


def test_a_magnitude_that_wavers_around_the_target_brings_one_more_message(rig):
    stage = Stage(rig)
    event = stage.shock("a", 4.6)
    stage.poll()
    got, states = [], []

    for magnitude in (4.4, 4.7, 4.4, 4.5, 4.4):
        stage.publish(event._replace(magnitude=magnitude))
        got += stage.poll(10 * MINUTE_US)
        states += [s["status"] for s in rig.sequences()]
    stage.restart()
    later = stage.poll(HOUR_US, 3)

    assert (got, states) == ([], ["retracted", "active"] * 2 + ["retracted"])
    assert titles(later) == [
        "Revised from M 4.6 to M 4.4 near Norcia, 111 min ago: no longer followed"
    ]


def test_a_large_fall_in_magnitude_ends_it_at_once_and_is_no_success(stage):
    event = stage.shock("a", 4.6)
    stage.poll()

    stage.publish(event._replace(magnitude=4.1))
    (got,) = stage.poll()

    assert got.title == "Revised from M 4.6 to M 4.1 near Norcia: no longer followed"
    assert (got.kind, last_news(stage)["cause"]) == ("info", "magnitude")


@pytest.mark.parametrize(
    ("main", "title", "severity"),
    [(4.8, "(largest now M 4.8)", "warning"), (6.8, "(largest so far M 6.8)", "critical")],
)
def test_a_false_earthquake_inside_a_sequence_is_taken_back_by_name(rig, main, title, severity):
    stage = Stage(rig)
    stage.shock("main", main)
    stage.poll(HOUR_US)
    false = stage.shock("false", 6.5)
    (paged,) = stage.poll()

    stage.deny(false)
    got = stage.poll(times=2)

    assert paged.title.startswith("M 6.5 near Norcia")
    assert titles(got) == [f"Deleted: the M 6.5 near Norcia was not an earthquake {title}"]
    assert (last_news(stage)["cause"], rig.sequences()[0]["severity"]) == ("deleted", severity)


def test_a_blast_and_an_exclusion_each_give_their_cause(stage):
    blast, other = stage.shock("blast", 5.0), stage.shock("other", 5.0, 200, place="near Cervia")
    stage.poll()

    stage.publish(blast._replace(event_type="quarry blast"))
    got = stage.poll()
    with stage.rig.database.write() as connection:
        writer = EventWriter(connection, "net", stage.clock())
        writer.exclude(writer.by_id([other.id])[other.id].key, "a test signal")
    got += stage.poll()

    assert titles(got) == [
        "Rejected: the M 5.0 near Norcia is now classed as quarry blast",
        "Excluded: the M 5.0 near Cervia is set aside",
    ]


@pytest.mark.parametrize(
    ("change", "title"),
    [
        ({"magnitude": 0.9}, "Revised from M 9.0 to M 0.9 near Norcia: no longer followed"),
        (
            {"latitude": -20.0, "place": "near Gweru"},
            "Moved: the M 9.0 was near Gweru: no longer followed",
        ),
    ],
    ids=["smaller", "elsewhere"],
)
def test_an_earthquake_that_leaves_the_bounds_of_the_query_is_not_called_deleted(
    stage, change, title
):
    stage.configure(BOX)
    event = stage.shock("a", 9.0)
    stage.poll()

    stage.publish(event._replace(**change))
    got = stage.poll(times=3)

    assert titles(got) == [title]


def test_one_earthquake_under_two_ids_is_told_and_counted_once(rig):
    stage = Stage(rig)
    event = stage.shock("auto", 6.0)
    stage.poll()
    (alone,) = rig.sequences()

    stage.publish(moved(event, 2, 0.8, id="twin", magnitude=6.02))
    got = stage.poll(times=2)
    (both,) = rig.sequences()
    stage.delete(event)
    got += stage.poll(times=2) + stage.poll(2 * HOUR_US)

    assert (got, both["events"], len(rig.sequences())) == ([], 1, 1)
    assert both["watch"]["probability"] < 1.1 * alone["watch"]["probability"]


def test_two_ids_that_were_both_told_and_are_then_merged_are_called_a_duplicate(stage):
    event = stage.shock("a", 6.0)
    stage.poll()
    stage.publish(twin := moved(event, 10, 8, id="b", magnitude=5.8))
    stage.poll()

    stage.delete(twin)
    (got,) = stage.poll(times=2)

    assert got.title.startswith("Duplicate: the M 5.8 ")
    assert "was the same earthquake as the M 6.0 near Norcia" in got.body


@pytest.mark.parametrize(("second", "later_s", "north_km"), [(5.5, 0.8, 0.5), (6.1, 1.5, 3)])
def test_the_real_doublets_of_visso_are_two_earthquakes(stage, second, later_s, north_km):
    event = stage.shock("a", 4.6)
    stage.poll()

    stage.publish(moved(event, north_km, later_s, id="b", magnitude=second))
    (got,) = stage.poll()

    assert got.title.startswith(f"M {second} near")
    assert stage.rig.sequences()[0]["events"] == 2


def test_a_revision_on_a_busy_source_is_not_a_second_earthquake(stage, monkeypatch):
    monkeypatch.setattr(busy, "BUSY_EVENTS", 100)
    monkeypatch.setattr(busy, "PIECE_EVENTS", 100)
    stage.configure(
        channel="hears = ['sequences']", region="[[regions.here.detectors]]\nmin_events = 30"
    )
    small = swarms(1, 300, 6 * HOUR_US, stage.clock() - 7 * HOUR_US)
    stage.publish(*(e._replace(magnitude=1.0, latitude=30.0) for e in small))
    event = stage.shock("main", 6.0)
    stage.poll(times=2)

    stage.publish(moved(event, 2, 4, magnitude=6.1))
    got = stage.poll(times=2)

    assert (got, [s["events"] for s in stage.rig.sequences()]) == ([], [1])


def test_an_old_mainshock_from_a_backfill_is_not_paged_as_new(stage):
    aftershock = stage.shock("after", 4.6)
    stage.poll()
    main = aftershock._replace(id="main", time_us=stage.clock() - 9 * DAY_US, magnitude=6.2)

    with stage.rig.database.write() as connection:
        store_catalog(connection, stage.rig.config, "net", catalog_of([main]), [], stage.clock())
    at_once, later = stage.poll(), stage.poll(20 * MINUTE_US)

    assert (at_once, titles(later)) == ([], ["Sequence near Norcia (largest M 6.2, 9 days ago)"])
    assert "not a new earthquake" in later[0].body


def test_a_small_sequence_that_grows_into_a_large_one_does_not_absorb_it(stage):
    stage.shock("main", 6.2)
    stage.poll()
    stage.poll(9 * DAY_US)
    stage.shock("beside", 4.5, 48)
    stage.poll(HOUR_US)
    main, _ = stage.rig.sequences()

    stage.shock("between", 4.4, 37)
    got = stage.poll(HOUR_US)

    assert [(s["id"] == main["id"], s["status"]) for s in stage.rig.sequences()] == [
        (True, "active"),
        (False, "merged"),
    ]
    assert not [title for title in titles(got) if title.startswith("M 6.2")]


def test_an_expired_alert_says_how_far_it_looked_and_names_the_sequence_beside_it(stage):
    events = izmit_ending(stage.clock(), 5)
    stage.publish(*events)
    stage.poll()
    stage.publish(moved(events[-1], 24, 60, id="big", magnitude=5.0))
    stage.poll()

    expired = next(got for got in stage.poll(DAY_US) if got.title.startswith("Alert expired"))

    assert expired.title.endswith("(a sequence is active nearby, largest M 5.0)")
    assert "no larger earthquake within 20 km" in expired.body
    shown = page(stage, f"/alerts/{stage.rig.alerts()[0]['id']}")
    assert "nothing larger followed within 20 km" in shown


def test_the_pages_of_what_is_retracted_say_what_became_of_its_events(stage):
    events = izmit_ending(stage.clock(), 5)
    stage.publish(*events)
    false = stage.shock("false", 6.5)
    stage.poll()

    stage.deny(events[1], false)
    stage.publish(events[0]._replace(magnitude=1.2))
    stage.poll(times=2)

    of_alert = page(stage, f"/alerts/{stage.rig.alerts()[0]['id']}")
    of_sequence = page(stage, f"/sequences/{stage.rig.sequences()[0]['id']}")
    assert "Since revised to M 1.2." in of_alert
    assert "Since deleted by its source." in of_alert
    assert "Since then, 2 of them have changed." in of_alert
    assert "Since deleted by its source." in of_sequence


def own_template(stage, text):
    (folder := stage.rig.path.with_name("own")).mkdir()
    (folder / "sequence.txt").write_text(text, "utf-8")
    stage.configure(channel="templates = 'own'")
    return folder / "sequence.txt"


def test_the_page_and_the_api_give_the_words_that_were_sent(stage, cli):
    template = own_template(
        stage, "Scossa di magnitudo {{ sequence.largest | magnitude }}\n<b>Forte</b>"
    )
    stage.shock("main", 6.0)
    (got,) = stage.poll()
    template.write_text("Altre parole")

    shown = page(stage, f"/sequences/{stage.rig.sequences()[0]['id']}")
    (delivery,) = as_json(cli("deliveries", "--all", "--json"))

    assert "Scossa di magnitudo 6.0 <b>Forte</b> As sent to duty." in shown
    assert [(one["title"], one["body"]) for one in delivery["recipients"]] == [
        (got.title, got.body)
    ]


def test_a_template_that_knows_of_no_corrections_does_not_hide_one(stage):
    own_template(stage, "Sequenza, massima {{ sequence.largest | magnitude }}\nTesto")
    stage.shock("main", 4.8)
    stage.poll(HOUR_US)
    false = stage.shock("false", 6.5)
    stage.poll()

    stage.deny(false)
    (got,) = stage.poll(times=2)

    assert got.title == "Sequenza, massima 4.8"
    assert got.body.startswith("Testo\nDeleted: the M 6.5 near Norcia")


def test_a_late_aftershock_is_named_though_the_mainshock_is_revised_with_it(stage):
    main = stage.shock("main", 6.0)
    stage.poll(times=5)

    stage.shock("late", 5.9, ago_us=2 * MINUTE_US)
    stage.publish(main._replace(magnitude=6.3))
    (got,) = stage.poll()

    assert titles([got]) == ["Revised from M 6.0 to M 6.3 near Norcia"]
    assert "Also: M 5.9 near Norcia at 12:02 UTC." in got.body


def test_a_message_that_replaces_another_carries_its_news(rig):
    stage = Stage(rig, channel="throttle = { messages = 1, per = '2h' }")
    stage.shock("main", 6.0)
    stage.poll(20 * MINUTE_US)
    for name, magnitude in (("strong", 5.4), ("lesser", 4.6)):
        stage.shock(name, magnitude)
        stage.poll(20 * MINUTE_US)

    stage.poll(HOUR_US, 3)

    _, second = stage.person.got
    assert second.title.startswith("M 5.4 near Norcia, ")
    assert "Also: M 4.6 near Norcia" in second.body
    assert [d.status for d in rig.deliveries()] == ["delivered", "superseded", "delivered"]


def test_an_earthquake_that_is_deleted_while_its_message_waits_is_never_mentioned(stage):
    stage.configure(channel="throttle = { messages = 1, per = '2h' }")
    stage.shock("main", 6.0)
    stage.poll(20 * MINUTE_US)
    false = stage.shock("false", 5.4)
    stage.poll(20 * MINUTE_US)

    stage.delete(false)
    got = stage.poll(times=2) + stage.poll(3 * HOUR_US)

    assert not [one for one in got if "5.4" in one.text]


def test_a_webhook_too_gets_the_news_of_a_message_that_was_replaced(sqlite_rig):
    rig = sqlite_rig
    rig.configure(channel="hears = ['sequences']\nthrottle = { messages = 1, per = '1d' }")

    for name, magnitude in (("main", 6.0), ("strong", 5.4), ("larger", 6.4)):
        rig.clock.now_us += 20 * MINUTE_US
        rig.service.publish([quake(name, 0, magnitude)._replace(time_us=rig.clock() - SECOND_US)])
        rig.once()

    news = rig.receiver.received[-1].context["news"]
    assert (len(rig.receiver.received), news["reason"]) == (2, "larger")
    assert [event["id"] for event in news["earthquakes"]] == ["larger", "strong"]


def test_an_outage_is_told_after_seven_messages_in_a_day(stage):
    for step in range(8):
        stage.shock(step, 5.0 + step / 10)
        stage.poll(20 * MINUTE_US)

    stage.source_answers(False)
    got = stage.poll(20 * MINUTE_US, 2)

    assert len(stage.person.got) == 9
    assert got[0].title.startswith("No data for region here")


def test_a_flapping_source_brings_no_flood_and_uses_up_no_limit(stage):
    stage.shock("main", 6.0)
    stage.poll()

    for turn in range(24):
        stage.source_answers(turn % 2)
        stage.poll(20 * MINUTE_US)
    while_flapping = titles(stage.person.got[1:])
    stage.shock("after", 5.0)
    (got,) = stage.poll(20 * MINUTE_US)

    assert [title[:8] for title in while_flapping] == ["No data ", "Data are", "No data "]
    assert got.title.startswith("M 5.0 near Norcia")
    assert "Data are back" in got.body


def test_an_m7_far_from_an_m9_is_told_at_once_with_its_own_place(stage):
    stage.shock("great", 9.0)
    stage.poll()

    stage.shock("city", 7.0, 400, place="near Belluno")
    got = stage.poll()

    assert titles(got) == ["M 7.0 near Belluno (largest so far M 9.0)"]


@pytest.mark.parametrize(("always", "magnitude", "told"), [(7.5, 7.0, 0), (4.0, 4.0, 1)])
def test_always_tell_magnitude_can_be_set(stage, always, magnitude, told):
    stage.configure(f"watch = {{ always_tell_magnitude = {always} }}")
    stage.shock("great", 9.0)
    stage.poll()

    stage.shock("after", magnitude, -400)  # at sea, where it damages no town
    got = stage.poll()

    assert len(got) == told


def test_an_event_with_no_position_does_not_make_the_world_one_sequence(stage):
    nowhere = stage.shock("nowhere", 6.5)._replace(latitude=None, longitude=None)
    stage.publish(nowhere)
    stage.poll()

    stage.shock("small", 2.5, 1000)
    stage.shock("italy", 5.0)
    stage.shock("far", 5.2, -5000, place="near Lubango")
    got = stage.poll()

    assert sorted(titles(got)) == ["M 5.0 near Norcia", "M 5.2 near Lubango"]
    assert [s["events"] for s in stage.rig.sequences()] == [1, 1, 1]


def test_an_earthquake_that_gets_its_position_later_stays_one(stage):
    event = stage.shock("main", 6.0)
    stage.publish(event._replace(latitude=None, longitude=None))
    stage.poll()

    stage.publish(event)
    got = stage.poll(times=2)

    assert titles(got) == ["Moved: the M 6.0 was near Norcia"]
    assert len(stage.rig.sequences()) == 1


def test_check_warns_if_nobody_hears_of_sequences(sqlite_rig, cli):
    deaf = cli("check")
    sqlite_rig.configure(channel="hears = ['alerts', 'sequences']")

    hearing = cli("check")

    assert "no channel hears the sequences of here" in deaf.stderr
    assert "sequences" not in hearing.stderr


def test_whoever_joins_the_rota_hears_once_of_the_active_sequence_and_nobody_else(rig):
    stage = Stage(rig)
    mail = rig.enter_context(MailServer())
    stage.configure(address=mail.url("first@example.org"))
    stage.shock("main", 6.0)
    stage.poll(HOUR_US)
    stage.shock("after", 5.6)
    stage.poll(3 * HOUR_US)

    for _ in range(2):
        stage.configure(address=mail.url("first@example.org", "second@example.org"))
        stage.poll(times=2)

    (welcome,) = mail.inbox("second@example.org")
    assert len(mail.inbox("first@example.org")) == 2
    assert welcome.subject.startswith("Active sequence near Norcia (largest M 6.0, 4 h ago)")
    assert "Also: M 5.6 near Norcia" in welcome.text
    assert rig.deliveries("pending") == []


def test_whoever_comes_back_to_the_rota_hears_what_was_corrected_meanwhile(stage):
    relief = stage.rig.enter_context(Person(stage.clock))
    stage.shock("main", 5.0)
    stage.poll(HOUR_US)
    false = stage.shock("false", 6.5)
    stage.poll()

    stage.configure(address=relief.address)
    stage.poll()
    stage.deny(false)
    stage.poll(times=2)
    stage.configure()
    (back,) = stage.poll()

    assert [title[:15] for title in titles(relief.got)] == ["Active sequence", "Deleted: the M "]
    assert "Deleted: the M 6.5 near Norcia" in back.body


def test_a_message_that_arrives_late_says_how_old_its_earthquake_is(stage):
    stage.person.away = True
    stage.shock("main", 6.0)
    stage.poll()

    stage.person.away = False
    got = stage.poll(3 * HOUR_US)[0]

    assert titles([got]) == ["M 6.0 near Norcia, 3 h ago"]
    assert "This message was delayed. It gives the state at 12:01 UTC." in got.body


def test_a_note_names_where_the_activity_is_now(stage):
    stage.shock("main", 6.5)
    stage.poll()
    stage.poll(20 * HOUR_US)
    stage.shock("north", 3.4, 25, place="near Camerino", ago_us=-40 * SECOND_US)

    note = stage.poll(DAY_US, 3)[0]

    assert re.search(r"near Camerino \(largest M 6.5, \d+ (h|days) ago\)", note.title)
    assert "Largest: M 6.5 near Norcia" in note.body


def test_with_several_regions_a_message_names_its_own(stage):
    stage.configure(BOX, name="umbria", more="[regions.far]\nlatitude = [0, 1]")
    stage.shock("main", 6.0)

    (got,) = stage.poll()

    assert got.title.endswith("within 24 h (region umbria)")


def test_a_person_hears_again_how_an_alert_ended_only_if_that_has_changed_by_much(stage):
    *events, follower = izmit_ending(stage.clock(), 7)
    stage.publish(*events, follower)
    stage.poll()
    got = []

    for more in (0.1, 0.2, 0.5):
        stage.publish(follower._replace(magnitude=round(follower.magnitude + more, 1)))
        got += stage.poll()

    assert [one.title[:5] for one in got] == [f"M {follower.magnitude + 0.5:.1f}"]


def test_an_earthquake_that_was_told_in_two_places_is_called_a_duplicate(stage):
    stage.shock("main", 6.0)
    stage.poll(HOUR_US)
    stray = stage.shock("stray", 5.6, 90, place="near Fano")
    stage.publish(moved(stray, -90, 1, id="real", magnitude=5.7, place=None))
    stage.poll()

    stage.delete(stray)
    got = stage.poll(times=2)

    assert [title[:30] for title in titles(got)] == ["Duplicate: the M 5.6 near Fano"]
