"""What can be checked of the container files without a container engine."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from tests.samples import ROOT

DOCKER = ROOT / "docker"


def test_the_compose_file_fits_its_schema():
    check = [
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        DOCKER / "compose.yaml",
    ]
    assert subprocess.run(check).returncode == 0


def test_nothing_is_published_and_no_token_is_stored():
    compose = yaml.safe_load((DOCKER / "compose.yaml").read_text())
    assert compose["networks"]["default"]["internal"]
    for service in compose["services"].values():
        assert "ports" not in service
        assert "RAY_AUTH_TOKEN" not in service["environment"]


def test_the_dockerfile_passes_its_linter():
    if not (linter := shutil.which("hadolint", path=Path(sys.executable).parent)):
        pytest.skip("hadolint is not installed")
    assert subprocess.run([linter, DOCKER / "Dockerfile"]).returncode == 0


def test_the_kuberay_pods_and_claim_are_valid_kubernetes():
    import kubernetes_validate

    claim, job = yaml.safe_load_all((DOCKER / "kuberay-job.yaml").read_text())
    cluster = job["spec"]["rayClusterSpec"]
    groups = [cluster["headGroupSpec"], *cluster["workerGroupSpecs"]]
    for resource in [
        claim,
        *({"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "p"}} | g["template"] for g in groups),
    ]:
        kubernetes_validate.validate(resource, kubernetes_validate.utils.latest_version(), strict=True)
    assert cluster["authOptions"] == {"mode": "token"}


def test_every_dependency_is_pinned_to_a_version_that_the_package_allows():
    pins = dict(line.split("==") for line in (DOCKER / "pins.txt").read_text().splitlines()[1:])
    for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        assert pins[Requirement(line).name] in Requirement(line).specifier, "run: make pins"


def test_a_folder_that_is_missing_is_refused_before_anything_is_built():
    said = subprocess.run(
        [DOCKER / "run.sh"], env=os.environ | {"COSIM_FOLDER": "typo"}, capture_output=True, text=True
    )
    assert (said.returncode, said.stderr.split(".")[0]) == (2, "Error: COSIM_FOLDER: typo is no folder")
