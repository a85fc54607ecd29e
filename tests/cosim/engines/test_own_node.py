"""The driver's own node, with stand-ins for Ray and its processes."""

from types import SimpleNamespace

import pytest

from cosim.engines import ray_private
from cosim.engines.cluster import Cluster
from cosim.errors import RunError


def cluster_without(dead):
    nodes = [{"NodeID": name, "Alive": name != dead, "Resources": {"CPU": 1}} for name in ("own", "second", "third")]
    context = SimpleNamespace(get_node_id=lambda: "own")
    return Cluster(SimpleNamespace(nodes=lambda: nodes, get_runtime_context=lambda: context), 1, None)


def test_a_run_goes_on_without_another_node_and_ends_without_its_own():
    assert [node["NodeID"] for node in cluster_without("second").workers()] == ["own", "third"]
    with pytest.raises(RunError, match="through which the run reaches the cluster, has died"):
        cluster_without("own").workers()


def test_a_node_whose_flags_cannot_be_read_yet_is_not_listed(monkeypatch):
    commands = [], None, ["raylet", "--temp_dir=/ray", "--node_id=ab"]
    processes = [SimpleNamespace(info={"name": "raylet", "cmdline": command}) for command in commands]
    monkeypatch.setattr(ray_private.psutil, "process_iter", lambda fields: processes)
    assert [(node.folder, node.node_id) for node in ray_private.local_nodes()] == [("/ray", "ab")]
