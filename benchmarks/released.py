"""The released commit, for benchmarks that run it beside the present code."""

import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

RELEASED_COMMIT = "bade858"


@contextmanager
def released_tree():
    """Yield a temporary folder that holds the released commit, to put on ``PYTHONPATH``.

    Start the child process in that folder too: ``python -m`` and ``-c`` look in theirs first.
    """
    root = Path(__file__).parents[1]
    archive = subprocess.check_output(["git", "archive", RELEASED_COMMIT], cwd=root)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)
