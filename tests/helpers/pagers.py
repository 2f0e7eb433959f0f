"""A loopback imitation of PagerDuty's Events API v2, with its documented rules for keys."""

import json

from monitor.demo.loopback import Loopback
from monitor.files.read import read_files
from tests.helpers.support import real_data


class PagerDuty(Loopback):
    """A trigger rings only if its key is not open. Else it only adds a line to the log."""

    def __init__(self):
        super().__init__()
        self.open, self.rang, self.log = {}, [], []
        self.longest_summary, self.refuses = 1024, None
        """An action that is answered with 500."""

    def answer(self, exchange):
        event = json.loads(exchange.rfile.read(int(exchange.headers["Content-Length"])))
        key, action = event["dedup_key"], event["event_action"]
        summary = event["payload"]["summary"] if action == "trigger" else ""
        is_too_long = len(key) > 255 or len(summary) > self.longest_summary
        if action == self.refuses or is_too_long:
            exchange.reply(500 if action == self.refuses else 400, "{}")
            return
        if action == "resolve":
            self.open.pop(key, None)
        elif key in self.open:
            self.log.append(event["payload"])
        else:
            self.open[key] = event["payload"]
            self.rang.append(event["payload"])
        exchange.reply(202, json.dumps({"status": "success", "dedup_key": key}))


def central_italy_2016(stage):
    """Play the earthquakes of M 4.5 or more, and yield after Amatrice, Visso and Norcia."""
    italy = read_files([real_data("catalogs/italy_2005-2019.csv.gz")]).catalog
    near = italy.take((abs(italy.latitude - 42.8) < 0.3) & (italy.magnitude >= 4.5))
    events = [event for event in near if "2016-08" < event.time.isoformat() < "2016-10-31"]
    stage.clock.now_us = events[0].time_us
    for event in events:
        stage.publish(event)
        stage.poll(event.time_us + 2_000_000 - stage.clock())
        if event.magnitude >= 6:
            yield f"M {event.magnitude:.1f} near "
