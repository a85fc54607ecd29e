import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

import cosim
from tests.processes import family, started
from tests.samples import mixed_scenario, wait_until


class LoopbackCluster:
    """A head without CPUs and its workers, each a Ray node of its own, started as the containers start theirs."""

    def __init__(self, stack, own_folders=True):
        self._own_folders = own_folders
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            self.address = f"127.0.0.1:{free.getsockname()[1]}"
        self.token, self._stack, self.nodes = secrets.token_hex(16), stack, []
        self.add("head", cpus=0)

    def add(self, role="worker", cpus=1, environment=None):
        folder = tempfile.mkdtemp(prefix="node-", dir="/tmp")
        self._stack.callback(shutil.rmtree, folder, ignore_errors=True)
        command = [
            sys.executable,
            "-m",
            "cosim.engines.node",
            role,
            "--head",
            self.address,
            "--cpus",
            str(cpus),
            *(["--folder", folder] if self._own_folders else []),
        ]
        log = self._stack.enter_context(Path(folder, "node.log").open("w"))  # noqa: SIM115
        variables = {"RAY_AUTH_TOKEN": self.token, "PYTHONUNBUFFERED": "1"} | (environment or {})
        node = self._stack.enter_context(started(command, variables, stdout=log, stderr=subprocess.STDOUT, cwd=folder))

        if not self._own_folders:
            # Only a node that ends in good order removes its temporary folder.
            self._stack.callback(lambda: (node.terminate(), node.wait(60)))

        def is_up():
            said = Path(log.name).read_text()
            assert node.poll() is None, said
            return "Ray runtime started" in said

        wait_until(is_up)
        self.nodes.append(node)
        return node

    def processes(self):
        return [process for node in self.nodes if node.poll() is None for process in family(node.pid)]


@pytest.fixture(scope="module")
def running_cluster():
    with ExitStack() as stack:
        cluster = LoopbackCluster(stack)
        # Another BLAS kernel stands for another kind of processor.
        cluster.add(environment={"OPENBLAS_CORETYPE": "Prescott"})
        cluster.add()
        yield cluster


@pytest.fixture
def cluster(running_cluster, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", running_cluster.token)
    return running_cluster


@pytest.fixture(scope="session")
def mixed(tmp_path_factory):
    return mixed_scenario(tmp_path_factory.mktemp("mixed"))


@pytest.fixture(scope="session")
def undisturbed(mixed):
    return (cosim.run(mixed, out=mixed.parent / "out").folder / "slots.csv").read_bytes()
