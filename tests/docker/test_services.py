"""The image's install steps, and then the compose services' own commands, each on a host of its own.

A host is a network namespace with a private /tmp. The hosts share a bridge that leads nowhere else.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

import cosim
from tests.processes import started
from tests.samples import ROOT, mixed_scenario, wait_until

HOSTS = {"head": "10.77.0.2", "worker-1": "10.77.0.3", "worker-2": "10.77.0.4", "run": "10.77.0.5"}
USER = "4321"

pytestmark = pytest.mark.docker


def instructions(kind):
    text = (ROOT / "docker" / "Dockerfile").read_text().replace("\\\n", " ")
    return re.findall(rf"^{kind} (.*)", text, re.MULTILINE)


def services():
    text = re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", (ROOT / "docker" / "compose.yaml").read_text())
    return yaml.safe_load(text)["services"]


@pytest.fixture
def network():
    prefix = f"cosim{os.getpid()}"
    if not shutil.which("ip") or subprocess.run(["ip", "netns", "add", f"{prefix}-bridge"]).returncode:
        pytest.skip("network namespaces need root and iproute2")
    steps = [f"-n {prefix}-bridge link add bridge0 up type bridge"]
    for host, address in HOSTS.items():
        steps += [
            f"netns add {prefix}-{host}",
            f"-n {prefix}-bridge link add name to-{host} up master bridge0 type veth peer name eth0 netns "
            f"{prefix}-{host}",
            f"-n {prefix}-{host} address add {address}/24 dev eth0",
            f"-n {prefix}-{host} link set eth0 up",
            f"-n {prefix}-{host} link set lo up",
        ]
    try:
        for step in steps:
            subprocess.run(["ip", *step.split()], check=True)
        yield prefix
    finally:
        for host in ["bridge", *HOSTS]:
            subprocess.run(["ip", "netns", "delete", f"{prefix}-{host}"])


@pytest.fixture
def image(network, tmp_path):
    """The build stage's own command, on the files that .dockerignore lets through, in an empty environment."""
    (source := tmp_path / "src").mkdir()
    for name in re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, source)
    step = instructions("RUN")[0].replace("/opt/cosim", str(tmp_path / "image")).replace("/src", str(source))
    subprocess.run(["sh", "-c", step.replace("python ", f"{shlex.quote(sys.executable)} ", 1)], check=True)
    shutil.rmtree(source)
    yield tmp_path / "image"
    shutil.rmtree(tmp_path / "image")


def test_the_services_run_a_mounted_scenario_on_hosts_that_share_no_files(network, image, tmp_path):
    for name in ("token", "work", "empty", *HOSTS):
        (tmp_path / name).mkdir()
        (tmp_path / name).chmod(0o1777)
    Path("hosts").write_text(f"127.0.0.1 localhost\n{HOSTS['head']} head\n")
    scenario, compose = mixed_scenario(tmp_path / "work"), services()
    variables = dict(word.split("=") for word in instructions("ENV")[0].replace("$PATH", "/usr/bin:/bin").split())

    def on(host, command):
        service = compose[host.partition("-")[0]]
        mounts = {"/opt/cosim": image, "/run/cosim": "token", "/run/study": "work" if host == "run" else "empty"}
        set_up = [
            f"cd {tmp_path}",
            "mount -t tmpfs tmpfs /opt && mount -t tmpfs tmpfs /run && mount --bind hosts /etc/hosts",
            *(f"mkdir {inside} && mount --bind {outside} {inside}" for inside, outside in mounts.items()),
            f"mount --bind {host} /tmp && cd /run/study",
        ]
        # The interpreter may lie in a folder that only root may enter.
        user = f"setpriv --reuid {USER} --regid {USER} --clear-groups"
        user += " --inh-caps +dac_read_search --ambient-caps +dac_read_search"
        environment = [f"{key}={value}" for key, value in (variables | service["environment"]).items()]
        environment += [f"{key}={value}" for key, value in os.environ.items() if "BLAS" in key and host == "run"]
        # The scripts name the folder in which they were installed, which the private /tmp now hides.
        command = ["python", "/opt/cosim/bin/cosim", *command[1:]] if command[0] == "cosim" else command
        script = " && ".join([*set_up, f"exec {user} env -i {shlex.join([*environment, *command])}"])
        return ["ip", "netns", "exec", f"{network}-{host}", "sh", "-c", script]

    def is_healthy(host):
        check = compose[host.partition("-")[0]]["healthcheck"]["test"][1:]
        return subprocess.run(on(host, check), capture_output=True).returncode == 0

    with ExitStack() as stack:
        stack.enter_context(started(on("head", compose["head"]["entrypoint"])))
        wait_until(lambda: is_healthy("head"))
        assert not is_healthy("worker-1")
        for host in ("worker-1", "worker-2"):
            stack.enter_context(started(on(host, compose["worker"]["entrypoint"])))
        wait_until(lambda: is_healthy("worker-1") and is_healthy("worker-2"))
        assert subprocess.run(on("run", [*compose["run"]["entrypoint"], scenario.name]), timeout=300).returncode == 0
    result = tmp_path / "work" / "runs" / "mixed" / "slots.csv"
    assert result.stat().st_uid == int(USER)
    assert result.read_bytes() == (cosim.run(scenario, out="local").folder / "slots.csv").read_bytes()
