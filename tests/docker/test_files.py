"""What can be checked of the container files without a container engine."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.samples import ROOT, write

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
        assert list(service["environment"]) == ["RAY_AUTH_TOKEN_PATH"]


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


def test_the_script_passes_arguments_on_tidies_up_and_ends_with_the_runs_exit_code(tmp_path):
    stand_in = """#!/bin/sh
        shift 5
        { printf "%s|" "$COSIM_UID" "$COSIM_FOLDER" "$@"; echo; } >> calls
        [ "$1" != run ] || exit 7
    """
    Path(write("docker", stand_in)).chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    assert subprocess.run([DOCKER / "run.sh", "my study.toml", "$(id)"], env=environment).returncode == 7
    calls = [line.removeprefix(f"{os.getuid()}|{tmp_path}|") for line in Path("calls").read_text().splitlines()]
    assert calls[2:] == ["run|--rm|--no-deps|run|my study.toml|$(id)|", "down|--volumes|"]
