#!/bin/sh
# `cosim run` on a Ray cluster in containers, with the same arguments (default: paper).
# Files are read from the current folder, and results are left in it.
set -eu

COSIM_UID=$(id -u)
COSIM_GID=$(id -g)
COSIM_FOLDER=${COSIM_FOLDER:-$PWD}
export COSIM_UID COSIM_GID COSIM_FOLDER

compose() {
    docker compose --file "$(dirname "$0")/compose.yaml" --project-name "cosim-$$" "$@"
}

trap 'code=$?; compose down --volumes >&2 || true; exit $code' EXIT
trap 'exit 130' INT TERM
compose build head >&2
compose up --detach --wait head worker >&2
compose run --rm --no-deps run "$@"
