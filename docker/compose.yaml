# A Ray head, its workers and one run. docker/run.sh starts them, and ends with the run's exit code.
name: cosim

x-node: &node
  image: feeder-cosim:local
  pull_policy: never
  user: "${COSIM_UID:-1000}:${COSIM_GID:-1000}"
  init: true
  cap_drop: [ALL]
  # Ray's object store, which cosim keeps at 200 MB.
  shm_size: 256mb
  environment:
    # The head makes a new token here, and it goes with the volume.
    RAY_AUTH_TOKEN_PATH: /run/cosim/token

x-health: &health
  test: [CMD, python, -m, cosim.engines.node, health, --head, "head:6379"]
  interval: 10s
  timeout: 30s
  start_period: 90s

services:
  head:
    <<: *node
    build:
      context: ..
      dockerfile: docker/Dockerfile
    entrypoint: [python, -m, cosim.engines.node, head, --head, "head:6379", --cpus, "0"]
    healthcheck: *health
    volumes: ["token:/run/cosim"]

  worker:
    <<: *node
    entrypoint: [python, -m, cosim.engines.node, worker, --head, "head:6379", --cpus, "${COSIM_WORKER_CPUS:-1}"]
    healthcheck: *health
    restart: on-failure
    deploy:
      replicas: ${COSIM_WORKERS:-2}
    depends_on:
      head: { condition: service_healthy }
    volumes: ["token:/run/cosim:ro"]

  run:
    <<: *node
    entrypoint: [cosim, "${COSIM_COMMAND:-run}", --ray-address, "head:6379"]
    command: [paper]
    depends_on:
      worker: { condition: service_healthy }
    # Only the run sees the host's folder: the scenario, the data and the results.
    volumes: ["token:/run/cosim:ro", "${COSIM_FOLDER:-.}:/study"]

volumes:
  token:

networks:
  default:
    # No port is published, and nothing inside can reach out.
    internal: true
