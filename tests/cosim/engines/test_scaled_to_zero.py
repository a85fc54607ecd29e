"""A cluster that is only a head, with a test in the autoscaler's place."""

import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.cosim.engines.conftest import LoopbackCluster
from tests.processes import cosim_command, started
from tests.samples import wait_until

pytestmark = pytest.mark.slow

_DEMAND = """
import sys
from ray._raylet import GcsClient
from ray.autoscaler.v2.sdk import get_cluster_resource_state
print(len(get_cluster_resource_state(GcsClient(address=sys.argv[1])).pending_gang_resource_requests))
"""


def test_a_run_asks_for_cpus_and_waits_for_them_but_not_for_ever(cli, monkeypatch, tmp_path):
    # The nodes get no --folder, and a temporary folder with a path too long for a socket.
    (long := tmp_path / ("T" * 60)).mkdir()
    monkeypatch.setenv("TMPDIR", str(long))
    with ExitStack() as stack:
        cluster = LoopbackCluster(stack, own_folders=False)
        monkeypatch.setenv("RAY_AUTH_TOKEN", cluster.token)
        monkeypatch.setenv("RAY_AUTH_MODE", "token")

        def demand():
            return int(subprocess.check_output([sys.executable, "-c", _DEMAND, cluster.address]).split()[-1])

        run = f"run paper --days 3 --strategy flat --shards 2 --ray-address {cluster.address}"
        assert "No worker joined the cluster within 1 s" in cli(run, "--set ray.wait_s=1", code=1).err
        assert demand() == 0
        with started(cosim_command(*run.split()), stderr=subprocess.PIPE) as waiting:
            wait_until(lambda: demand() == 2)
            cluster.add(cpus=2)
            assert "Asking its autoscaler for 2 CPU" in waiting.communicate(timeout=120)[1]
        assert waiting.returncode == 0
