#!/bin/sh
# `cosim run` on a Ray cluster in containers, with the same arguments (default: paper).
# Files are read from the current folder, and results are left in it.
set -eu

refuse() {
    echo "Error: $1" >&2
    exit 2
}

[ -d "${COSIM_FOLDER:-.}" ] || refuse "COSIM_FOLDER: $COSIM_FOLDER is no folder. Name the one that holds your files."
COSIM_FOLDER=$(CDPATH='' cd -- "${COSIM_FOLDER:-.}" && pwd)
export COSIM_FOLDER
# The run belongs to the folder's owner, also under sudo. In somebody else's folder it belongs to you.
if [ "$(id -u)" != 0 ] && [ -z "$(find "$COSIM_FOLDER/." -prune -user "$(id -u)")" ]; then
    COSIM_UID=$(id -u) COSIM_GID=$(id -g)
    export COSIM_UID COSIM_GID
fi

if docker compose version >/dev/null 2>&1; then
    tool="docker compose"
elif command -v docker-compose >/dev/null; then
    tool=docker-compose
else
    refuse "Docker Compose is not installed. Install version 2, or docker-compose 1.29."
fi

compose() {
    $tool --file "$(dirname "$0")/compose.yaml" --project-name "cosim-$$" "$@"
}

trap 'code=$?; compose down --volumes --remove-orphans >&2 || true; exit $code' EXIT
trap 'exit 130' INT TERM
compose build head >&2
compose up --detach --no-build head worker >&2
compose run --rm --no-deps run "$@"
