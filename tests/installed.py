"""Install in each documented way, outside the checkout, and use each as a user would."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from monitor.clock import system_clock
from tests.rig import Rig
from tests.support import ROOT, free_port, izmit_ending, wait_for


def run(*command, folder):
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def use(folder):
    command = folder / "venv/bin/foreshock"
    demo = json.loads(run(command, "demo", "--json", folder=folder))
    assert [alert["status"] for alert in demo["alerts"]] == ["expired", "followed", "followed"]
    assert (folder / "foreshock-demo.png").read_bytes().startswith(b"\x89PNG")
    with Rig(folder, f"sqlite:///{folder}/installed.db") as rig:
        rig.service.publish(izmit_ending(system_clock(), 5))
        run(command, "run", "--once", folder=folder)
        assert rig.types() == ["alert.opened"]


def as_the_dockerfile_does(folder):
    """Run its install, start and health commands, with its absolute paths moved into a folder."""
    address = f"127.0.0.1:{free_port()}"
    text = (ROOT / "Dockerfile").read_text().replace("/opt/venv", f"{folder}/venv")
    lines = [
        line.partition(" ")[::2] for line in text.replace("127.0.0.1:9810", address).splitlines()
    ]
    (source := folder / "src").mkdir()
    for *names, target in (
        rest.split() for word, rest in lines if word == "COPY" and "--from" not in rest
    ):
        for name in names:
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(
                ROOT / name, source / target
            )
    install = next(rest for word, rest in lines if word == "RUN")
    run("sh", "-c", install.replace("python", sys.executable, 1), folder=source)
    last = dict(lines)
    environment = os.environ | {"PATH": f"{folder}/venv/bin", "FORESHOCK_LISTEN": address}
    start, health = (
        json.loads(last["ENTRYPOINT"]) + json.loads(last["CMD"]),
        last["HEALTHCHECK"].partition("CMD")[2],
    )
    with (
        Rig(folder, f"sqlite:///{folder}/image.db") as rig,
        subprocess.Popen(start, cwd=folder, env=environment) as daemon,
    ):
        try:
            wait_for(lambda: rig.service.queries)
            subprocess.run(json.loads(health), env=environment, check=True)
        finally:
            daemon.terminate()
    assert daemon.returncode == 0


def main():
    with tempfile.TemporaryDirectory() as name:
        top = Path(name)
        run(sys.executable, "-m", "build", "--outdir", top, ROOT, folder=top)
        for kind, requirement in (
            ("wheel", next(top.glob("*.whl"))),
            ("git", f"git+{ROOT.as_uri()}"),
        ):
            (folder := top / kind).mkdir()
            run(sys.executable, "-m", "venv", "venv", folder=folder)
            run("venv/bin/pip", "install", "--quiet", "--no-compile", requirement, folder=folder)
            use(folder)
            print(f"installed from {kind}: demo and run --once work")
        run("git", "clone", "--quiet", ROOT, "clone", folder=top)
        assert "Figure saved" in run("make", "demo", folder=top / "clone")
        print("make demo works in a fresh clone")
        (top / "image").mkdir()
        as_the_dockerfile_does(top / "image")
        print("installed as the Dockerfile does: it starts, is healthy and stops")


if __name__ == "__main__":
    main()
