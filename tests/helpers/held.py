"""A stage with a second channel, which is held until the first one releases it."""

import re
from contextlib import contextmanager

from tests.helpers.stage import Person, Stage

HOSTILE = "=HYPERLINK(1) <script>alert(1)</script> <!channel> @here {{ 7 * 7 }} *bold*"


class Held(Stage):
    def __init__(self, rig, **settings):
        self.officer = rig.enter_context(Person(rig.clock))
        super().__init__(rig, **settings)

    def configure(self, civil="", release="release = { by = 'duty' }", more="", **settings):
        civil = civil or f"type = 'apprise'\nurl = '{self.officer.address}'"
        super().configure(more=f"{more}\n[channels.civil]\n{civil}\n{release}", **settings)

    def poll(self, *when, **times):
        """The held channel's courier asks the other one, which then has another turn."""
        had = len(self.person.got)
        super().poll(*when, **times)
        self.daemon.couriers[0].deliver_due(once=True)
        return self.person.got[had:]

    @property
    def sequence_id(self):
        return self.rig.sequences()[0]["id"]

    @contextmanager
    def replica(self):
        """Yield the address of another process's pages. It neither polls nor sends."""
        daemon = self.rig.daemon()
        with daemon.database, daemon._serving() as url:
            yield url


def link_in(got):
    """Return the path of the last release link in some messages."""
    return re.findall(r"/release/\w+", " ".join(one.body for one in got))[-1]
