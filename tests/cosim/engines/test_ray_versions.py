"""The range of Ray's versions, and the one module that uses its private parts."""

import re
import tomllib

import pytest

from cosim.engines import joining, ray_private
from cosim.errors import InputError
from tests.samples import ROOT


def test_the_package_asks_for_the_versions_that_the_code_knows():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    major, minor = ray_private.NEWEST_VERSION
    assert "ray>={}.{},<{}.{}".format(*ray_private.OLDEST_VERSION, major, minor + 1) in needed


def test_no_other_module_uses_a_private_part():
    private = re.compile(r"\bray\._|ray\.scripts|\b_node_ip_address|\b_temp_dir")
    files = [file for folder in ("agents", "cosim", "docker", "dso") for file in (ROOT / folder).rglob("*.py")]
    assert [file.name for file in files if private.search(file.read_text())] == ["ray_private.py"]


def test_a_ray_without_tokens_is_refused(monkeypatch):
    monkeypatch.setattr(ray_private.metadata, "version", lambda name: "2.51.2")
    with pytest.raises(InputError, match=r"Ray 2\.51\.2 is installed"):
        ray_private.check_installed_version()


@pytest.mark.parametrize(
    ("version", "advice"), [("2.55.1", "pip install ray==2.55.1"), ("2.40.0", "works with 2.52 to")]
)
def test_a_cluster_of_another_version_gets_advice(version, advice):
    with pytest.raises(InputError, match=advice):
        joining._require_same_version(version, "head:6379")
