"""Build the Dockerfile with buildah, and run the demo in the image. It needs root.

No registry is asked. Debian's own Python, from debootstrap, stands in for both base images.
"""

import json
import os
import re
import shutil
import ssl
import subprocess
import tempfile
from pathlib import Path

from tests.helpers.support import ROOT, program

PACKAGES = "python3,python3-venv,python-is-python3,ca-certificates"


def output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def make_base(folder):
    """Return a Debian tree whose pip trusts the certificates that this machine trusts."""
    options = "--variant=minbase", f"--include={PACKAGES}"
    output(program("debootstrap", "/usr/sbin"), *options, "bookworm", base := folder / "base")
    trusted = "/etc/ssl/certs/ca-certificates.crt"
    shutil.copy(ssl.get_default_verify_paths().cafile or trusted, f"{base}{trusted}")
    (base / "etc/pip.conf").write_text(f"[global]\ncert = {trusted}\n")
    return base


def check(folder):
    storage = f"--root={folder}/store", f"--runroot={folder}/run", "--storage-driver=vfs"

    def buildah(*arguments):
        return output(program("buildah"), *storage, *arguments)

    container = buildah("from", "scratch")
    buildah("add", container, make_base(folder), "/")
    buildah("config", "--env=PATH=/usr/sbin:/usr/bin:/sbin:/bin", container)
    buildah("commit", "--rm", container, "base")
    buildah("tag", "base", *re.findall(r"^FROM (\S+)", (ROOT / "Dockerfile").read_text(), re.M))
    buildah("build", "--isolation=chroot", "--pull=never", "--format=docker", "--tag=ours", ROOT)
    inside = "run", "--isolation=chroot", buildah("from", "--pull=never", "ours"), "--"
    demo = json.loads(buildah(*inside, "foreshock", "demo", "--json"))

    assert buildah(*inside, "id", "-u") == "10001"
    assert [alert["status"] for alert in demo["alerts"]] == ["expired", "followed", "followed"]


def main():
    if os.geteuid():
        raise SystemExit("run this as root: debootstrap and buildah's chroot need it")
    (ROOT / "build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as folder:
        check(Path(folder))
    print("the image is built, and its demo runs")


if __name__ == "__main__":
    main()
