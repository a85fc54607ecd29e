# A Ray head, its workers and one run. They all end with the run. docker/run.sh also takes arguments and tidies up.
x-service: &service
  image: ${COSIM_IMAGE:-feeder-cosim:local}
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Ray's object store, which cosim keeps at 200 MB.
  shm_size: 256mb
  environment: &environment
    # The head makes a token here, and it goes with the volume.
    RAY_AUTH_TOKEN_PATH: /run/cosim/token

services:
  head:
    <<: *service
    pull_policy: build
    build:
      context: ..
      dockerfile: docker/Dockerfile
      args:
        BASE: ${COSIM_BASE:-python:3.12.11-slim-bookworm}
    entrypoint: [python, /opt/cosim/service.py, node, head, --head, "head:6379", --cpus, "0"]
    volumes: ["token:/run/cosim"]

  worker:
    <<: *service
    entrypoint: [python, /opt/cosim/service.py, node, worker, --head, "head:6379", --cpus, "${COSIM_WORKER_CPUS:-1}"]
    restart: on-failure:2
    deploy:
      replicas: ${COSIM_WORKERS:-2}
    depends_on: [head]
    volumes: ["token:/run/cosim:ro"]

  run:
    <<: *service
    # Root only until it has become the folder's owner, so that the results are theirs.
    user: "0"
    cap_add: [SETUID, SETGID]
    entrypoint: [python, -B, /opt/cosim/service.py, run, "${COSIM_COMMAND:-run}", --ray-address, "head:6379"]
    command: [paper]
    environment:
      <<: *environment
      COSIM_WORKERS: ${COSIM_WORKERS:-2}
      COSIM_UID: ${COSIM_UID:-}
      COSIM_GID: ${COSIM_GID:-}
    depends_on: [worker]
    # Only the run sees the host's folder: the scenario, the data and the results.
    volumes: ["token:/run/cosim:ro", { type: bind, source: "${COSIM_FOLDER:-.}", target: /study }]

volumes:
  token:

networks:
  default:
    # No port is published, and nothing inside can reach out.
    internal: true
