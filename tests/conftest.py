import logging
import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from cosim.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs the command in this process. Any traceback fails the test, and so does another exit code."""

    def call(*arguments, code=0):
        words = [
            word for a in arguments for word in (a.split() if type(a) is str else a if type(a) is list else [str(a)])
        ]
        monkeypatch.setattr(sys, "argv", ["cosim", *words])
        on_term, log = signal.getsignal(signal.SIGTERM), logging.getLogger("cosim")
        try:
            with pytest.raises(SystemExit) as ending:
                main()
        finally:
            signal.signal(signal.SIGTERM, on_term)
            log.handlers, log.propagate = [], True
        out, err = capsys.readouterr()
        assert ending.value.code == code, err
        return SimpleNamespace(out=out, err=err)

    return call


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("COSIM_TEST_DATA"):
        pytest.skip("COSIM_TEST_DATA does not name a folder of the public data files")
    return Path(os.environ["COSIM_TEST_DATA"])
