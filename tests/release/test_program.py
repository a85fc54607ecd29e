import secrets
import tempfile

import pytest

from tests.release import program


@pytest.fixture
def command(cli):
    return lambda *words: cli(*words).out


def test_the_names():
    program.use_the_names()


def test_the_commands(command):
    program.use_the_commands(command)


@pytest.mark.slow
def test_the_reproduction(command):
    program.use_the_reproduction(command)


@pytest.mark.slow
def test_a_cluster(command, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", secrets.token_hex(16))
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:
        program.use_a_cluster(command, folder)
