import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.samples import ROOT, write


@pytest.fixture
def answer():
    """A copy of the package with two more kernels, one of which calls the other."""
    shutil.copytree(ROOT / "agents", "agents", ignore=shutil.ignore_patterns("__pycache__"))
    opening = "from agents.numerics.compiling import compiled\n"
    write("agents/inner.py", f"{opening}@compiled\ndef inner(): return 1\n")
    write("agents/outer.py", f"{opening}from agents.inner import inner\n@compiled\ndef outer(): return inner()\n")

    def ask(**variables):
        script = "from agents.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | variables
        return subprocess.check_output([sys.executable, "-B", "-c", script], env=environment, text=True).strip()

    return ask


def test_compiled_code_is_kept_until_a_kernel_that_it_calls_changes(answer):
    assert (answer(), answer()) == ("1 0", "1 1")
    Path("agents/inner.py").write_text(Path("agents/inner.py").read_text().replace("1", "2"))
    assert answer() == "2 0"


def test_it_runs_with_nowhere_to_write(answer):
    # A file in a folder's place stops even root.
    blocked = str(Path(write("agents/__pycache__", "")).resolve())
    assert answer(HOME=blocked, XDG_CACHE_HOME=blocked) == "1 0"
