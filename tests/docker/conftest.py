import os
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.docker import stand_in
from tests.samples import ROOT

OWNER = 4321


def docker(*words):
    return subprocess.run(["docker", *map(str, words)], check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


class Clone:
    """A copy of the project that belongs to an ordinary user, with the image's base and wheels at hand."""

    def __init__(self, folder, name):
        self.folder, self.image, self.base, self.project = folder / "clone", f"{name}:image", f"{name}:base", name
        skipped = shutil.ignore_patterns(".*cache", ".venv*", ".git", "__pycache__", "build", "runs", "wheels")
        shutil.copytree(ROOT, self.folder, ignore=skipped)
        archive, wheels = stand_in.fetch()
        shutil.copytree(wheels, self.folder / "docker" / "wheels")
        os.chown(self.folder / "docker", OWNER, OWNER)
        docker(
            "import",
            "--change",
            "ENV PATH=/usr/sbin:/usr/bin",
            "--change",
            f"LABEL cosim-test={name}",
            archive,
            self.base,
        )
        (plugins := folder / "with-compose-2" / "cli-plugins").mkdir(parents=True)
        (plugins / "docker-compose").symlink_to(Path(find_spec("compose").origin).with_name("docker-compose"))
        self._settings = {2: plugins.parent, 1: folder / "without"}

    def environment(self, compose):
        """In which the given version of Compose is the one that is found."""
        return {
            "PATH": "/usr/local/bin:/usr/bin:/bin",
            "DOCKER_CONFIG": str(self._settings[compose]),
            "COMPOSE_PROJECT_NAME": self.project,
            "COSIM_BASE": self.base,
            "COSIM_IMAGE": self.image,
            # Both versions then build in one way, and share the libraries' layer.
            "DOCKER_BUILDKIT": "0",
        }

    def containers(self, service=None):
        named = ["--filter", f"label=com.docker.compose.service={service}"] if service else []
        return docker("ps", "--all", "--quiet", "--filter", f"label=cosim-test={self.project}", *named).split()


def _networks_and_volumes():
    return docker("network", "ls", "--quiet"), docker("volume", "ls", "--quiet")


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    if missing := [tool for tool in ("docker", "debootstrap") if not shutil.which(tool)] or os.geteuid():
        pytest.fail(f"These tests need root, a Docker engine, docker-compose 1.29 and debootstrap ({missing}).")
    clone = Clone(tmp_path_factory.mktemp("docker"), f"cosim-test-{os.getpid()}")
    yield clone
    if left := clone.containers():
        docker("rm", "--force", *left)
    ours = [f"--filter=label=cosim-test={clone.project}"]
    subprocess.run(["docker", "rmi", clone.image], capture_output=True)
    docker("image", "prune", "--force", *ours)
    docker("rmi", clone.base)


@pytest.fixture
def clone(built):
    before = _networks_and_volumes()
    yield built
    assert not built.containers()
    assert _networks_and_volumes() == before
