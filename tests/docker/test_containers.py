"""The image and the compose file on a real engine. Each test also checks that nothing is left behind."""

import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import cosim
from tests.docker.conftest import OWNER, docker
from tests.processes import started
from tests.samples import mixed_scenario, wait_until

pytestmark = pytest.mark.docker


def assert_owned(folder):
    assert {path.stat().st_uid for path in [folder, *folder.rglob("*")]} == {OWNER}


def users_folder(name):
    Path(name).mkdir()
    os.chown(name, OWNER, OWNER)
    return Path(name).absolute()


def test_plain_up_runs_the_paper_and_ends_by_itself(clone):
    version = int(os.environ.get("COSIM_TEST_COMPOSE", 2))
    command = {2: ["docker", "compose"], 1: ["docker-compose"]}[version]
    here = {"cwd": clone.folder / "docker", "env": os.environ | clone.environment(version), "check": True}
    assert subprocess.check_output([*command, "version", "--short"], env=here["env"], text=True)[0] == str(version)
    try:
        subprocess.run([*command, "up"], **here, timeout=600)
        assert len(clone.containers("worker")) == 2
        assert docker("inspect", "--format={{.State.ExitCode}}", *clone.containers()).split() == ["0"] * 4
    finally:
        subprocess.run([*command, "down", "--volumes"], **here)
    runs = (clone.folder / "docker" / "runs").rename("runs")
    assert_owned(runs)
    # The image's libraries are pinned and ours are not, so the last digits may differ.
    theirs, ours = cosim.load(runs / "paper").daily, cosim.run("paper").daily
    mean_peaks = [daily.groupby("strategy").peak_kw.mean().to_dict() for daily in (theirs, ours)]
    assert mean_peaks[0] == pytest.approx(mean_peaks[1], rel=0.01)
    assert theirs.peak_kw[:121].to_numpy() == pytest.approx(ours.peak_kw[:121].to_numpy(), rel=1e-9)


def test_lost_workers_and_a_killed_driver_change_no_byte(clone):
    study = users_folder("my study")
    mixed_scenario(study)
    with (study / "authors.py").open("a") as code:
        code.write(_HELD_UP)
    alone = ["run", "--rm", "--network=none", f"--user={OWNER}", f"--volume={study}:/study", clone.image]
    docker(*alone, "run", "mixed.toml", "--out", "local")

    script = [clone.folder / "docker" / "run.sh", "mixed.toml", "--out", "cluster", "--set", "ray.timeout_s=10"]
    as_under_sudo = {"COSIM_FOLDER": study.name, "SUDO_UID": str(OWNER), "COSIM_WORKERS": "3"}
    for day in (3, 6, 9):
        (study / f"hold-{day}").touch()

    def held_at(day):
        wait_until(lambda: (study / f"held-{day}").exists() or run.poll() is not None, 400)
        assert run.poll() is None, Path("said").read_text()
        return study / f"hold-{day}"

    with (
        Path("said").open("w") as said,
        started(script, clone.environment(2) | as_under_sudo, stdout=said, stderr=said) as run,
    ):
        hold, workers = held_at(3), clone.containers("worker")
        docker("kill", workers[0])
        hold.unlink()
        hold = held_at(6)
        docker("network", "disconnect", f"cosim-{run.pid}_default", workers[1])
        hold.unlink()
        hold = held_at(9)
        docker("kill", *clone.containers("run"))
        hold.unlink()
        assert run.wait(120) == 137
    assert Path("said").read_text().count("starting it again") >= 2
    assert not clone.containers()

    resumed = [*script[:1], "--resume", "--out", "cluster"]
    subprocess.run(resumed, cwd=study, env=os.environ | clone.environment(1), check=True, timeout=400)
    assert_owned(study / "cluster")
    for name in ("slots.csv", "daily.csv", "price_groups.csv"):
        assert (study / "cluster" / name).read_bytes() == (study / "local" / name).read_bytes()


# While a file hold-DAY exists, the author's controller holds the run up on that day, and says so.
_HELD_UP = """
from pathlib import Path

_publish = Nudge.publish

def _held_up(self, day):
    self.days = getattr(self, "days", 0) + 1
    while Path(f"hold-{self.days}").exists():
        Path(f"held-{self.days}").touch()
        time.sleep(0.1)
    return _publish(self, day)

Nudge.publish = _held_up
"""


def test_a_sweep_runs_after_a_change_of_code_that_rebuilds_no_library(clone):
    def layers():
        return docker("inspect", "--format={{json .RootFS.Layers}}", clone.image).split(",")

    before, study = layers(), users_folder("study")
    with (clone.folder / "cosim" / "api.py").open("a") as code:
        code.write("# changed\n")
    words = ["paper", "--vary", "fleet.size=10,20", "--days", "5", "--strategy", "flat", "--out", "$(id)"]
    environment = os.environ | clone.environment(1) | {"COSIM_COMMAND": "sweep"}
    subprocess.run([clone.folder / "docker" / "run.sh", *words], cwd=study, env=environment, check=True, timeout=400)
    assert layers()[:-1] == before[:-1]
    assert layers()[-1] != before[-1]
    local = cosim.run("paper", days=5, strategies="flat", settings={"fleet.size": 20}).summary["strategies"]["flat"]
    assert pd.read_csv(study / "$(id)" / "sweep.csv").mean_peak_kw[1] == pytest.approx(local["mean_peak_kw"])


def test_an_area_on_the_cluster_has_the_bytes_of_one_process(clone):
    study = users_folder("area")
    words = ["town", "--days", "3", "--no-what-if", "--out"]
    alone = ["run", "--rm", "--network=none", f"--user={OWNER}", f"--volume={study}:/study", clone.image]
    docker(*alone, "area", *words, "local")
    environment = os.environ | clone.environment(2) | {"COSIM_COMMAND": "area"}
    subprocess.run(
        [clone.folder / "docker" / "run.sh", *words, "cluster"], cwd=study, env=environment, check=True, timeout=400
    )
    for name in ("transformers.csv", "transformer_years.csv", "area.csv", "households.csv"):
        assert (study / "cluster" / name).read_bytes() == (study / "local" / name).read_bytes()
