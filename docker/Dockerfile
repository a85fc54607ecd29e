# Any Debian image with Python 3.11 to 3.13 and its venv module will do.
ARG BASE=python:3.12.11-slim-bookworm

FROM ${BASE} AS libraries
# "[kuberay]" adds what KubeRay's job submission needs.
ARG EXTRAS=""
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_NO_WARN_SCRIPT_LOCATION=0
WORKDIR /build
# With wheels in docker/wheels/, the build needs no network.
COPY docker/pins.txt docker/libraries.sh docker/wheel[s] ./
COPY pyproject.toml ./
RUN sh libraries.sh "${EXTRAS}"

FROM libraries AS package
COPY README.md LICENSE ./
COPY agents agents
COPY dso dso
COPY scenarios scenarios
COPY cosim cosim
RUN /opt/tools/bin/hatchling build --target wheel \
    && /opt/tools/bin/pip --python /opt/cosim/bin/python install --no-index --no-deps --no-compile --root /package dist/*.whl

FROM ${BASE}
RUN useradd --uid 1000 --no-create-home cosim \
    && install -d -m 1777 /run/cosim /study
COPY --from=libraries /opt/cosim /opt/cosim
# A run belongs to the owner of its folder, who has no home in the image. So all that is written goes to /tmp.
ENV PATH=/opt/cosim/bin:$PATH \
    HOME=/tmp \
    USER=cosim \
    NUMBA_CACHE_DIR=/tmp/numba \
    PYTHONPYCACHEPREFIX=/tmp/pycache \
    PYTHONUNBUFFERED=1
USER 1000
WORKDIR /study
ENTRYPOINT ["cosim"]
CMD ["--help"]
COPY docker/service.py /opt/cosim/
COPY --from=package /package/opt/cosim /opt/cosim
