"""A network and its fallback, whose solutions differ as real ones do."""

from tests.helpers import faults
from tests.helpers.providers import PROFILES, FdsnService
from tests.helpers.stage import Stage, moved

BOX = "latitude = [41.5, 44.5]\nlongitude = [12, 14.5]\nmin_magnitude = 1.5\nmodel = 'california'\n"


def by_another(event, agency="emsc"):
    """The three Honshu samples differ by up to 0.7 s, 18 km, 3 km in depth and 0.26 in size."""
    changes = {"id": f"{agency}-{event.id}", "magnitude": round(event.magnitude + 0.26, 2)}
    return moved(event, 18, 0.7, depth_km=13.0, **changes)


def fallback_of(rig, profile="emsc"):
    return rig.enter_context(FdsnService(profile=PROFILES[profile]))


def table(name, service, keys="format = 'json'"):
    return f"[sources.{name}]\nurl = '{service.url}'\n{keys}\n"


class TwoAgencies(Stage):
    """The source ``net`` has the fallback ``emsc``."""

    def __init__(self, rig, polls=True, **settings):
        self.emsc = fallback_of(rig)
        super().__init__(rig, **settings)
        self.poll(times=polls)

    def configure(self, region=BOX, source="", more="", fallback="['emsc']", **others):
        source = f"fallback = {fallback}\n{source}\n{table('emsc', self.emsc)}push = true"
        super().configure(region, source=source, more=more, **others)

    def only_at_emsc(self, name, magnitude, north_km=0, ago_us=0):
        """Let an earthquake strike. Return the network's solution, which it has not published."""
        event = self.shock(name, magnitude, north_km, ago_us)
        self.delete(event)
        self.emsc.publish([by_another(event)])
        return event

    def emsc_answers(self, answers):
        self.emsc.fault = None if answers else faults.status(503)

    def stored(self):
        return {event.id: event.source for event in self.rig.events()}
