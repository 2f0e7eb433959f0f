"""A loopback imitation of PagerDuty's Events API v2, with its documented rules for keys."""

import json

from monitor.demo.loopback import Loopback


class PagerDuty(Loopback):
    """A trigger rings only if its key is not open. Else it only adds a line to the log."""

    def __init__(self):
        super().__init__()
        self.open, self.rang, self.log = {}, [], []
        self.refuses = None
        """An action that is answered with 500."""

    def answer(self, exchange):
        event = json.loads(exchange.rfile.read(int(exchange.headers["Content-Length"])))
        key, action = event["dedup_key"], event["event_action"]
        if action == self.refuses or len(key) > 255:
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
