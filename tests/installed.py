"""Install from a wheel and from a git URL, outside the checkout, and use each as a user would."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from monitor.clock import system_clock
from tests.rig import Rig
from tests.support import ROOT, izmit_ending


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
            run(
                folder / "venv/bin/pip",
                "install",
                "--quiet",
                "--no-compile",
                requirement,
                folder=folder,
            )
            use(folder)
            print(f"installed from {kind}: demo and run --once work")


if __name__ == "__main__":
    main()
