"""What lets the image be built with no registry and no network: a base made by debootstrap, and the pinned wheels.

Both are kept in build/, so `python -m tests.docker.stand_in` can fetch them ahead of the tests.
"""

import hashlib
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[2]
KEPT = ROOT / "build" / "stand-in"
# That of Debian bookworm.
PYTHON = "3.11"


def base_archive():
    if not (archive := KEPT / "base.tar").exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as root:
            Path(root).chmod(0o755)
            make = ["debootstrap", "--variant=minbase", "--include=python3,python3-venv", "bookworm", root]
            subprocess.run(make, check=True, stdout=subprocess.DEVNULL)
            leave = ["--exclude=./var/cache/apt/*", "--exclude=./var/lib/apt/lists/*", "--exclude=./usr/share/locale/*"]
            subprocess.run(["tar", "-C", root, *leave, "-cf", archive.with_suffix(".part"), "."], check=True)
        archive.with_suffix(".part").rename(archive)
    return archive


def wheels():
    pins = ROOT / "docker" / "pins.txt"
    if not (folder := KEPT / hashlib.sha256(pins.read_bytes()).hexdigest()[:12]).exists():
        shutil.rmtree(part := folder.with_suffix(".part"), ignore_errors=True)
        fetch = ["download", "--quiet", "--no-deps", "--only-binary=:all:", f"--python-version={PYTHON}"]
        subprocess.run([sys.executable, "-m", "pip", *fetch, "--requirement", pins, "--dest", part], check=True)
        part.rename(folder)
    return folder


def fetch():
    with ThreadPoolExecutor() as pool:
        return [job.result() for job in [pool.submit(base_archive), pool.submit(wheels)]]


if __name__ == "__main__":
    fetch()
