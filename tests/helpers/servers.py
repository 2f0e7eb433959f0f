"""Real Prometheus, Alertmanager and nginx processes on loopback, and a plain receiver."""

import shutil
import subprocess
from contextlib import contextmanager, suppress

import httpx
import pytest

from monitor.demo.loopback import Loopback
from tests.helpers.rig import get
from tests.helpers.support import free_port, program, wait_for


class Recorder(Loopback):
    def __init__(self, reply="ok"):
        super().__init__()
        self.requests, self.reply = [], reply

    def answer(self, exchange):
        body = exchange.rfile.read(int(exchange.headers.get("Content-Length", 0)))
        self.requests.append((exchange.path, body))
        exchange.reply(200, self.reply)


class Scripted(Loopback):
    """Answers with a function of the exchange and the request's body."""

    def __init__(self, script):
        super().__init__()
        self._script = script

    def answer(self, exchange):
        self._script(exchange, exchange.rfile.read(int(exchange.headers.get("Content-Length", 0))))


@contextmanager
def _server(command, port, ready_path):
    url = f"http://127.0.0.1:{port}"

    def is_ready():
        with suppress(httpx.TransportError):
            return get(url + ready_path).is_success

    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(is_ready)
            yield url
        finally:
            process.kill()


def _of_prometheus(name, port, *options):
    command = [program(name), f"--web.listen-address=127.0.0.1:{port}", *options]
    return _server(command, port, "/-/ready")


def alertmanager(folder, port, config="route: {receiver: a}\nreceivers: [{name: a}]"):
    (path := folder / "alertmanager.yml").write_text(config)
    options = f"--config.file={path}", f"--storage.path={folder}/am", "--cluster.listen-address="
    return _of_prometheus("prometheus-alertmanager", port, *options)


def prometheus(config_path):
    options = f"--config.file={config_path}", f"--storage.tsdb.path={config_path.parent}/tsdb"
    return _of_prometheus("prometheus", free_port(), *options)


def ntfy():
    """A real ntfy server with its defaults, which refuse attachments. Debian has no package."""
    if not (path := shutil.which("ntfy")):
        pytest.skip("ntfy is not installed; conda-forge has it")
    port = free_port()
    return _server([path, "serve", f"--listen-http=127.0.0.1:{port}"], port, "/v1/health")


def nginx(folder, location):
    """Serve one ``location`` block, in one process that keeps all its files in a folder."""
    port, kinds = free_port(), ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (path := folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid {folder}/nginx.pid; error_log stderr;
        events {{}}
        http {{
            access_log off;
            {"".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)}
            server {{ listen 127.0.0.1:{port}; location = /ready {{ return 204; }} {location} }}
        }}
    """)
    return _server([program("nginx", "/usr/sbin"), "-e", "stderr", "-c", path], port, "/ready")
