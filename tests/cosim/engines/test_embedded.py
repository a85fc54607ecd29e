"""The Ray that is started for one run, and runs that are stopped."""

import ipaddress
import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import cosim
from cosim.engines.choice import EngineChoice
from cosim.scenario.request import make_request
from cosim.simulation.run import run_request
from tests.processes import alive, cosim_command, family, started, titled
from tests.samples import wait_until

SLOW = "fleet.groups.moody.parameters.pause_s"


@pytest.mark.parametrize("shards", [2, 45])
def test_any_number_of_threads_gives_the_same_bytes(mixed, undisturbed, shards):
    cosim.run(mixed, shards=shards, out="out")
    assert Path("out/slots.csv").read_bytes() == undisturbed


def test_ray_gives_the_same_bytes_on_loopback_with_a_token_and_is_gone_afterwards(mixed, undisturbed):
    before, environment, own = set(family(os.getpid())), dict(os.environ), []

    def look(label, done, total):
        if done != 5:
            return
        own.extend(set(family(os.getpid())) - before)
        assert len(titled(own, "ray::ShardActor")) == 3
        raylet = next(process for process in own if process.name() == "raylet").environ()
        assert raylet["RAY_AUTH_MODE"] == "token"
        assert Path(raylet["HOME"], "ray_bootstrap_config.yaml").exists()
        ends = [end for process in alive(own) for c in process.net_connections() for end in (c.laddr, c.raddr) if end]
        assert ends
        assert all(ipaddress.ip_address(end.ip.removeprefix("::ffff:")).is_loopback for end in ends)

    run_request(
        make_request(mixed), EngineChoice("ray", None, 3), Path("out"), resume=False, overwrite=False, progress=look
    )
    assert Path("out/slots.csv").read_bytes() == undisturbed
    assert own
    assert not alive(own)
    assert dict(os.environ) == environment


@pytest.mark.slow
@pytest.mark.parametrize(
    ("engine", "stop"), [("ray", signal.SIGINT), ("ray", signal.SIGKILL), ("local", signal.SIGKILL)]
)
def test_a_stopped_run_leaves_no_process_and_resumes_to_the_same_bytes(mixed, undisturbed, cli, engine, stop):
    command = cosim_command("run", mixed, "--out", "out", "--engine", engine, "--shards", 1, "--set", f"{SLOW}=0.002")
    with started(command, stderr=subprocess.PIPE) as driver:
        wait_until(lambda: Path("out/checkpoint/ofo.0.json").exists() or driver.poll() is not None)
        own = family(driver.pid)
        driver.send_signal(stop)
        said = driver.communicate()[1]
    assert driver.returncode == (130 if stop == signal.SIGINT else -9), said
    assert "Traceback" not in said
    wait_until(lambda: not alive(own), 20)
    assert "unfinished run" in cli("run", mixed, "--out out", code=2).err
    cli("run --resume --out out --shards 3")
    assert Path("out/slots.csv").read_bytes() == undisturbed
    assert not Path("out/checkpoint").exists()


@pytest.mark.slow
def test_ctrl_c_while_ray_starts_leaves_no_process():
    with started(cosim_command("run", "paper", "--days", 3000, "--engine", "ray")) as driver:
        wait_until(lambda: len(family(driver.pid)) > 6)
        own = family(driver.pid)
        os.killpg(driver.pid, signal.SIGINT)
        assert driver.wait() == 130
    wait_until(lambda: not alive(own), 20)


def test_a_fleet_beyond_the_memory_is_refused_at_once(cli):
    size = min(psutil.virtual_memory().total // 100, 10**9)
    assert "Use a smaller fleet" in cli(f"run paper --strategy flat --set fleet.size={size}", code=2).err
    assert not Path("runs").exists()
