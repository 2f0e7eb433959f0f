"""Compiled code is kept for the next process."""

import os
import shutil
import subprocess
import sys

from tests.helpers.support import ROOT

# One compiled function calls another, as in the models.
SCRIPT = """
from monitor.forecasting.compiled import compiled

@compiled
def double(x):
    return 2 * x

@compiled
def answer(x):
    return double(x) + 2

print(answer(20), "loaded" if answer.stats.cache_hits else "compiled")
"""


def test_the_second_process_loads_what_the_first_compiled(tmp_path):
    (script := tmp_path / "tiny.py").write_text(SCRIPT)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    printed = [subprocess.check_output([sys.executable, script], env=env) for _ in range(2)]

    assert printed == [b"42 compiled\n", b"42 loaded\n"]


def test_code_is_compiled_again_when_a_rule_that_it_imports_has_changed(tmp_path):
    shutil.copytree(ROOT / "monitor", tmp_path / "monitor", ignore=shutil.ignore_patterns("__py*"))
    uses_rule = "from monitor.science.rule import ADDED" + SCRIPT.replace("+ 2", "+ ADDED")
    (script := tmp_path / "tiny.py").write_text(uses_rule)
    printed = []

    for added in 2, 20:
        (tmp_path / "monitor/science/rule.py").write_text(f"ADDED = {added}")
        printed.append(subprocess.check_output([sys.executable, script]))

    assert printed == [b"42 compiled\n", b"60 compiled\n"]
