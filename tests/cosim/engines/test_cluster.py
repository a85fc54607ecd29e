"""A real Ray cluster of several nodes on loopback. The tests share it, and those that harm it come last."""

import os
import socket
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.engines import joining
from cosim.engines.choice import EngineChoice
from cosim.engines.ray_settings import GUEST_NAME
from cosim.scenario.request import make_request
from cosim.simulation.run import run_request
from tests.processes import family, kill, titled
from tests.samples import write

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cluster")]


def run_with(events, mixed, cluster, shards, settings=None):
    """`events` maps the number of days done to something that then happens."""
    request, choice = make_request(mixed, settings), EngineChoice(None, cluster.address, shards)

    def progress(label, done, total):
        events.pop(done, lambda: None)()

    run_request(request, choice, Path("out"), resume=False, overwrite=False, progress=progress)
    assert not events
    return Path("out/slots.csv").read_bytes()


def own_node_id():
    return sys.modules["ray"].get_runtime_context().get_node_id()


def test_dead_and_hung_actors_are_replaced_with_identical_results(cluster, mixed, undisturbed, caplog):
    def actor(kind):
        return titled(cluster.processes(), f"ray::{kind}")[0]

    def check_spread():
        assert [len(titled(family(node.pid), "ray::ShardActor")) for node in cluster.nodes] == [0, 1, 1]

    events = {
        2: check_spread,
        30: lambda: actor("ShardActor").kill(),
        60: lambda: actor("ShardActor").suspend(),
    }
    assert run_with(events, mixed, cluster, 2, {"ray.timeout_s": 6}) == undisturbed
    for said in (" died; starting it again", "did not answer within 6 s"):
        assert said in caplog.text


def test_an_authors_fault_names_their_line_on_ray_too(cluster, cli):
    write("bad.py", "import cosim\nclass Bad(cosim.Behaviour):\n    def plan(self, *given):\n        return 1 / 0\n")
    said = cli("run paper --set fleet.behaviour=bad.py:Bad --shards 1 --ray-address", cluster.address, code=2).err
    assert "bad.py, line 4: behaviour Bad, day 1 (2020-02-01): ZeroDivisionError" in said


def test_a_sweep_on_ray_gives_the_local_figures(cluster, cli):
    cli("sweep paper --vary fleet.size=10,20 --days 5 --strategy levelling --out s --ray-address", cluster.address)
    local = cosim.run("paper", days=5, strategies="levelling", settings={"fleet.size": 20})
    assert pd.read_csv("s/sweep.csv").mean_peak_kw[1] == local.summary["strategies"]["levelling"]["mean_peak_kw"]


def test_more_actors_than_fit_are_refused(cluster, cli):
    said = cli("run paper --set fleet.size=100000 --shards 50000 --ray-address", cluster.address, code=2).err
    assert "or fewer, or add nodes" in said


def test_a_run_outlives_the_guest_node_of_another(cluster, mixed, undisturbed, monkeypatch):
    # As on a machine that has no node of the cluster.
    every = joining._local_nodes
    monkeypatch.setattr(joining, "_local_nodes", lambda route: [n for n in every(route) if n.name == GUEST_NAME])
    monkeypatch.setenv("RAY_AUTH_MODE", "token")
    with ExitStack() as first:
        others = first.enter_context(joining.node_beside(joining.reach(cluster.address)))

        def check_own_node():
            guests = {node.node_id for node in every(joining.reach(cluster.address)) if node.name == GUEST_NAME}
            assert guests == {others.node_id, own_node_id()}

        assert run_with({2: check_own_node, 5: first.close}, mixed, cluster, 2) == undisturbed


def test_a_wrong_token_is_named(cluster, cli, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "wrong")
    assert "refused the token" in cli("run paper --out o --ray-address", cluster.address, code=2).err
    assert not Path("o").exists()


def test_a_wrong_address_is_named(cli, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        assert "No Ray cluster answers" in cli("run paper --ray-address", address, code=2).err
        closed.listen()
        monkeypatch.setattr("cosim.engines.joining._PROBE_S", 8)
        assert "it is no Ray head" in cli("run paper --ray-address", address, code=2).err
    assert "expected HOST:PORT" in cli("run paper --ray-address ray://127.0.0.1:1", code=2).err


def test_a_dead_node_is_survived_with_identical_results(cluster, mixed, undisturbed, caplog):
    def kill_a_worker():
        # The driver may be connected through any node on its machine, and that one must stay.
        own = own_node_id()
        workers = [family(node.pid) for node in cluster.nodes[1:]]
        kill(next(worker for worker in workers if not any(f"--node_id={own}" in part.cmdline() for part in worker)))

    assert run_with({60: kill_a_worker}, mixed, cluster, 2) == undisturbed
    assert "starting it again" in caplog.text


def test_another_version_on_a_worker_is_named(cluster, cli, tmp_path):
    (record := tmp_path / "old" / "feeder_cosim-0.0.1.dist-info").mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: feeder-cosim\nVersion: 0.0.1\n")
    paths = [str(record.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    cluster.add(environment={"PYTHONPATH": os.pathsep.join(paths)})
    assert "has feeder-cosim 0.0.1, and this is" in cli("run paper --ray-address", cluster.address, code=2).err
