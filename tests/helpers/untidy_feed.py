"""A feed that does anything that a live one can, and checks what a reader ends up believing."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

from hypothesis import currently_in_test_context, note
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule

from monitor.catalog import Event
from monitor.times import HOUR_US, MINUTE_US, SECOND_US
from tests.helpers.agencies import TwoAgencies
from tests.helpers.reader import Reader
from tests.helpers.rig import Rig
from tests.helpers.stage import KM, NORCIA, Person, hand_over, moved

MAGNITUDE, DISTANCE_KM, MINUTES, CORRECTED_FROM = 0.25, 26, 3, 3.5


TARGET, ALWAYS = 4.5, 5.5


BOX = "latitude = [42, 47]\nlongitude = [12, 14]\nmodel = 'california'\n"


DISTRICTS = """
[regions.south]
latitude = [42.5, 43.3]
longitude = [12.5, 13.5]
model = 'california'
[regions.north]
latitude = [43.3, 44.5]
longitude = [12.5, 13.5]
model = 'california'
"""
"""They lie side by side in the main region. Their border is 57 km north of Norcia."""


SETTINGS = st.fixed_dictionaries(
    {
        "name": st.sampled_from(["here", "here", "there"]),
        "region": st.sampled_from(
            ["min_magnitude = 1.5", "min_magnitude = 2.5", "watch = { radius_km = 10 }"]
        ).map(BOX.__add__),
        "channel": st.sampled_from(["", "throttle = { messages = 1, per = '2h' }"]),
        "more": st.sampled_from([DISTRICTS, DISTRICTS, ""]),
    }
)


SITES_KM = st.sampled_from([0, 0, 10, 40, 90, 300])


SIZES = st.sampled_from([3.2, 4.1, 4.4, 4.5, 4.6, 4.9, 5.3, 5.5, 5.9, 6.0, 6.6])


ERRORS = st.tuples(
    st.sampled_from([0, 0.1, -0.1, 0.2, -0.2, 0.4, -0.4, 1.2, -1.2, -3]),
    st.sampled_from([0, 0, 3, -8, 20, 60, -200]),
    st.sampled_from([0, 1, -3]),
)


AGENCY_ERRORS = st.sampled_from(
    [
        *((0, 0, 0), (0.3, 18, 0.7), (-0.2, -9, -0.5), (0.1, 40, 6)),
        *((1.5, 150, 9), (-1.5, 150, -4), (0.7, -60, 2)),
    ]
)
BLANKS = st.sampled_from([["magnitude"], ["latitude", "longitude"], ["depth_km", "event_type"]])
LARGE = 6.0
"""From here up, agencies may differ by that much for good."""


PICKS = st.integers(0, 3)


def north_km(event):
    return (event.latitude - NORCIA[0]) / KM


def placed(event):
    return event._replace(place=f"km {north_km(event):.0f}")


def with_error(event, error, name):
    size, km, seconds = error
    return placed(moved(event, km, seconds, id=name, magnitude=round(event.magnitude + size, 1)))


class UntidyFeed(RuleBasedStateMachine):
    def __init__(self, more=DISTRICTS):
        super().__init__()
        self.stack = ExitStack()
        folder = Path(self.stack.enter_context(tempfile.TemporaryDirectory()))
        rig = self.stack.enter_context(Rig(folder, f"sqlite:///{folder}/test.db"))
        self.stage = stage = TwoAgencies(rig, polls=False)
        self.people = [stage.person, rig.enter_context(Person(rig.clock))]
        self.configure(region=BOX + "min_magnitude = 1.5", more=more)
        self.quiet = [stage.shock(f"q{n}", 2.6, 400, n * HOUR_US) for n in range(1, 30)]
        self.real, self.served, self.false = [], {}, []
        self.theirs, self.never_confirmed = {}, set()
        self.ever_false, self.lost, self.kept_us = [], set(), None
        self.readers = [Reader() for _ in self.people]
        self.count, self.is_up = 0, {"net": True, "emsc": True}
        stage.poll(times=2)

    def configure(self, more, **settings):
        second = f"[channels.second]\ntype = 'apprise'\nurl = '{self.people[1].address}'"
        self.stage.configure(more=more + second, **settings)

    def name(self):
        self.count += 1
        return f"e{self.count}"

    def pick(self, number):
        return self.real[-1 - number % len(self.real)]

    def poll(self, after_us=MINUTE_US, times=1):
        self.quiet += [  # a source that had no new event for hours would count as frozen
            self.stage.shock(self.name(), 2.6, 400, -after_us) for _ in range(after_us > HOUR_US)
        ]
        everything = [*self.quiet, *self.false, *(e for es in self.served.values() for e in es)]
        oldest_us = self.stage.clock() + after_us - self.kept_us if self.kept_us else 0
        listed = (e for e in everything if e.time_us > oldest_us and e.id not in self.lost)
        self.stage.rig.service.events = {event.id: event for event in listed}
        self.stage.emsc.events = {event.id: event for event in self.theirs.values()}
        self.stage.poll(after_us, times)
        for number, (person, reader) in enumerate(zip(self.people, self.readers, strict=True)):
            while person.got:
                got = person.got.pop(0)
                show = note if currently_in_test_context() else print
                show(f"  {got.time_us // MINUTE_US % 1440 / 60:.2f} h, to {number}: {got.text}")
                reader.read(got.title, got.body, got.time_us)
            assert reader.complaints == []
            for belief in reader.denied:
                assert not [event for event in self.real if is_about(belief, event)], belief

    def present_readers(self):
        return [r for person, r in zip(self.people, self.readers, strict=True) if not person.away]

    def strike(self, size, site_km):
        self.stage.clock.now_us += 7 * MINUTE_US  # so that a reader can tell them apart by time
        return placed(self.stage.shock(self.name(), size, site_km))

    @rule(size=SIZES, site_km=SITES_KM, error=ERRORS, late=st.sampled_from([False, False, True]))
    def an_earthquake_strikes(self, size, site_km, error, late):
        self.real.append(event := self.strike(size, site_km))
        self.served[event] = [] if late else [with_error(event, error, event.id)]
        self.poll()

    @rule(size=SIZES.filter(lambda size: size >= 4.9), site_km=SITES_KM, is_pushed=st.booleans())
    def only_the_fallback_ever_has_an_earthquake(self, size, site_km, is_pushed):
        self.real.append(event := self.strike(size, site_km))
        self.served[event], self.never_confirmed = [], self.never_confirmed | {event}
        self.give_to_the_fallback(event, (0, 0, 0), is_pushed)

    @precondition(lambda self: self.real)
    @rule(number=PICKS, error=AGENCY_ERRORS, is_pushed=st.booleans())
    def the_fallback_has_or_revises_a_solution(self, number, error, is_pushed):
        self.give_to_the_fallback(self.pick(number), error, is_pushed)

    def give_to_the_fallback(self, event, error, is_pushed):
        """Its event service learns of a push only after the next poll."""
        solution = with_error(event, error, f"emsc-{event.id}")
        if is_pushed:
            self.stage.delete(event)
            hand_over(self.stage, solution, self.stage.emsc, 1)
            self.poll()
        self.theirs[event] = solution
        self.poll()

    @rule(size=SIZES, site_km=SITES_KM)
    def a_false_event_appears(self, size, site_km):
        self.false.append(self.strike(size, site_km))
        self.ever_false.append(self.false[-1])
        self.poll()

    @precondition(lambda self: self.false)
    @rule(as_blast=st.booleans())
    def a_false_event_is_taken_back(self, as_blast):
        event = self.false.pop(0)
        self.quiet += [event._replace(event_type="quarry blast")] * as_blast
        self.poll(times=2)

    @precondition(lambda self: self.false)
    @rule()
    def a_false_event_is_said_not_to_exist(self):
        event = self.false.pop(0)
        self.quiet.append(event._replace(event_type="not existing"))
        self.poll()
        is_served = event.id in self.stage.rig.service.events and self.is_up["net"]
        for reader in self.present_readers() if is_served and event.magnitude >= TARGET else ():
            assert not [belief for belief in reader.quakes if is_about(belief, event)]

    @precondition(lambda self: self.real)
    @rule(number=PICKS)
    def an_id_is_used_again(self, number):
        event = self.pick(number)
        if any(abs(north_km(one) - north_km(event)) > 150 for one in self.served[event]):
            return  # nothing could then join it to its successor, and the manual says so
        taken, self.served[event] = self.served[event][:1], self.served[event][1:]
        self.quiet += (self.strike(2.6, 200)._replace(id=solution.id) for solution in taken)
        self.poll_and_keep(event)

    @precondition(lambda self: self.real)
    @rule(number=PICKS, fields=BLANKS)
    def fields_go_blank_for_a_while(self, number, fields):
        event = self.pick(number)
        whole = self.served[event]
        self.served[event] = [one._replace(**dict.fromkeys(fields)) for one in whole]
        self.poll_and_keep(event)
        self.served[event] = whole

    @rule()
    def the_source_loses_or_restores_its_database(self):
        self.lost = set() if self.lost else set(self.stage.rig.service.events)
        self.poll_and_keep(*self.real) if self.lost else self.poll()

    @rule()
    def the_source_keeps_only_a_day(self):
        self.kept_us = 25 * HOUR_US
        self.poll()

    def poll_and_keep(self, *events):
        """Poll a few times. None of these earthquakes may stop counting, if it is strong."""

        def counted():
            strong = [one for one in self.stage.rig.events() if (one.magnitude or 0) >= TARGET]
            return {e for e in events for one in strong if abs(one.time_us - e.time_us) < MINUTE_US}

        before = counted()
        self.poll(times=3)
        assert before <= counted()

    @precondition(lambda self: self.real)
    @rule(number=PICKS, error=ERRORS, new_id=st.booleans())
    def a_solution_is_revised_or_arrives_late(self, number, error, new_id):
        solutions = self.served[event := self.pick(number)]
        name = solutions[0].id if solutions and not new_id else self.name()
        solutions[:1] = [with_error(event, error, name)]
        self.poll()

    @precondition(lambda self: self.real)
    @rule(number=PICKS, error=st.sampled_from([(0, 2, 0.8), (0.2, 5, -1), (-0.4, 20, 8)]))
    def an_earthquake_gets_a_second_id(self, number, error):
        event = self.pick(number)
        self.served[event][1:] = [with_error(event, error, self.name())]
        self.poll()

    @precondition(lambda self: self.real)
    @rule(number=PICKS, keeps=st.sampled_from([0, -1]))
    def an_earthquake_is_reviewed_and_its_ids_are_merged(self, number, keeps):
        self.review(self.pick(number), keeps)
        self.poll(times=2)

    def review(self, event, keeps=0):
        solutions = self.served[event] or [event]
        name = solutions[keeps].id
        name = self.name() if any(other.id == name for other in self.quiet) else name
        self.served[event] = [event._replace(id=name).with_provenance(review="reviewed")]

    @rule(names=st.sampled_from([["net"], ["emsc"], ["net", "emsc"]]))
    def sources_stop_or_start(self, names):
        self.is_up |= dict.fromkeys(names, not self.is_up[names[0]])
        self.stage.source_answers(self.is_up["net"])
        self.stage.emsc_answers(self.is_up["emsc"])
        self.poll(5 * MINUTE_US)

    @rule(number=st.integers(0, 1))
    def the_receiver_stops_or_starts(self, number=0):
        self.people[number].away = not self.people[number].away
        self.poll()

    @rule(settings=st.none() | SETTINGS)
    def the_daemon_restarts(self, settings):
        self.configure(**settings) if settings else self.stage.restart()
        self.poll()

    @rule(minutes=st.sampled_from([16, 61, 121]))
    def time_passes(self, minutes):
        was_down = not any(self.is_up.values())
        self.poll(minutes * MINUTE_US)
        if was_down and minutes > 120:
            assert all(reader.data_missing for reader in self.present_readers())

    def teardown(self):
        with self.stack:
            self.settle()
            for reader in self.readers:
                self.check_earthquakes(reader)
                self.check_sequences(reader)

    def settle(self):
        self.stage.source_answers(True)
        self.stage.emsc_answers(True)
        for person in self.people:
            person.away = False
        self.false, self.lost = [], set()
        self.quiet += (event._replace(event_type="not existing") for event in self.ever_false)
        for event in self.real:
            is_unconfirmed = event in self.never_confirmed and not self.served[event]
            if is_unconfirmed or (event in self.theirs and event.magnitude < LARGE):
                self.theirs[event] = event._replace(id=f"emsc-{event.id}")
            if not is_unconfirmed:
                self.review(event)
        kept_us, self.kept_us = self.kept_us, None
        self.poll(30 * SECOND_US, 2)
        self.poll(times=len(self.real))  # a poll asks for the review state of only a few
        self.kept_us = kept_us
        for _ in range(14):  # a lesser correction can wait two days, and then the throttle
            self.poll(4 * HOUR_US)

    def check_earthquakes(self, reader):
        unknown = list(self.real)
        for belief in reader.quakes:
            real = next((e for e in unknown if is_about(belief, e)), None)
            if max(belief.magnitude, real.magnitude if real else 0) >= CORRECTED_FROM:
                assert real, f"{belief} is no earthquake, or is counted twice"
                assert abs(belief.magnitude - real.magnitude) <= MAGNITUDE, (belief, real)
                assert abs(belief.north_km - north_km(real)) <= DISTANCE_KM, (belief, real)
            unknown = [event for event in unknown if event is not real]
        largest = max((event.magnitude for event in self.real), default=0)
        strong = max(TARGET, min(ALWAYS, round(largest - 1.5, 1)))
        assert [event for event in unknown if event.magnitude >= strong] == []

    def check_sequences(self, reader):
        """One sequence may stand for another: its heir, or its twin in another region."""
        stored = {sequence["id"]: sequence for sequence in self.stage.rig.sequences()}
        believed = [stored[name] for name, story in reader.stories.items() if story.active]
        active = [sequence for sequence in stored.values() if sequence["status"] == "active"]
        known_over = [stored[name] for name, story in reader.stories.items() if not story.active]
        for sequence in active:
            assert any(stands_for(other, sequence) for other in believed), sequence["summary"]
            if sum(stands_for(other, sequence) for other in active) == 1 and sequence in believed:
                told = reader.stories[sequence["id"]].largest
                assert abs(told - sequence["largest"]["magnitude"]) <= MAGNITUDE
        for sequence in believed:
            others = (*active, *known_over)
            is_accounted_for = any(stands_for(other, sequence) for other in others)
            largest = Event.from_json(sequence["largest"])
            is_known_gone = not any(is_about(belief, largest) for belief in reader.quakes)
            assert is_accounted_for or is_known_gone or sequence["merged_into"], sequence["summary"]
        assert not reader.data_missing


def stands_for(one, other):
    """Tell whether the messages about one sequence do for another too."""
    if one["id"] in (other["id"], other["merged_into"]) or one["merged_into"] == other["id"]:
        return True
    first, second = (Event.from_json(sequence["largest"]) for sequence in (one, other))
    is_inside = abs(one["latitude"] - second.latitude) / KM <= one["radius_km"]
    is_twin = is_inside and one["region"] != other["region"]
    return is_twin or abs(first.time_us - second.time_us) < MINUTE_US


def is_about(belief, event):
    return abs(belief.minute - event.time_us / MINUTE_US) <= MINUTES
