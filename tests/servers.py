"""Real Prometheus and Alertmanager processes on loopback."""

import subprocess
from contextlib import contextmanager, suppress

import httpx

from tests.rig import get
from tests.support import free_port, program, wait_for


@contextmanager
def _server(command, port):
    url = f"http://127.0.0.1:{port}"

    def is_ready():
        with suppress(httpx.TransportError):
            return get(f"{url}/-/ready").is_success

    listen = f"--web.listen-address=127.0.0.1:{port}"
    with subprocess.Popen([*command, listen], stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(is_ready)
            yield url
        finally:
            process.kill()


def alertmanager(folder, port):
    (path := folder / "alertmanager.yml").write_text("route: {receiver: a}\nreceivers: [{name: a}]")
    options = f"--config.file={path}", f"--storage.path={folder}/am", "--cluster.listen-address="
    return _server([program("prometheus-alertmanager"), *options], port)


def prometheus(config_path):
    options = f"--config.file={config_path}", f"--storage.tsdb.path={config_path.parent}/tsdb"
    return _server([program("prometheus"), *options], free_port())
