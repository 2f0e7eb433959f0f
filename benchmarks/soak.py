"""The daemon polling as fast as it can, in a process of its own so that its memory can be read."""

import httpx

from benchmarks.measure import memory_mb
from monitor.clock import system_clock
from monitor.config import load_config
from monitor.daemon.service import Daemon
from monitor.demo.run import running
from monitor.logs import configure_logs


def poll_without_pause(config_path, polls):
    """Return the resident memory after a tenth of the polls and after all."""
    configure_logs("error")
    daemon, memory = Daemon(load_config(config_path), system_clock), []
    poller = daemon.pollers[0]
    poller.feed.query_gap_s = 0
    with running(daemon):
        for count in range(1, polls + 1):
            daemon.cycle(poller)
            if count % 100 == 0:
                httpx.get(f"{daemon.url}/metrics", trust_env=False).raise_for_status()
            if count in (polls // 10, polls):
                memory.append(memory_mb(field="VmRSS"))
    assert poller.polls["success"] >= polls
    return memory
