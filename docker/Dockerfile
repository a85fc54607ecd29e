# Any Debian image with Python 3.11 to 3.13 and its venv module will do.
ARG BASE=python:3.12.11-slim-bookworm

FROM ${BASE} AS libraries
# "[kuberay]" adds what KubeRay's job submission needs.
ARG EXTRAS=""
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_NO_WARN_SCRIPT_LOCATION=0
WORKDIR /build
# With wheels in docker/wheels/, the build needs no network.
COPY pyproject.toml docker/pins.txt docker/libraries.sh docker/wheel[s] ./
RUN sh libraries.sh "${EXTRAS}"

# Each step on top of the libraries is slow on some storage drivers, so there is only one.
FROM ${BASE} AS package
COPY --from=libraries /opt/tools /opt/tools
WORKDIR /build
COPY pyproject.toml README.md LICENSE docker/service.py ./
COPY scenarios scenarios
COPY agents agents
COPY dso dso
COPY cosim cosim
RUN python3 -m venv --without-pip /opt/cosim && /opt/tools/bin/hatchling build --target wheel \
    && /opt/tools/bin/pip --python /opt/cosim/bin/python --no-cache-dir --disable-pip-version-check \
        install --quiet --no-index --no-deps --no-compile --root /package dist/*.whl \
    && cp service.py /package/opt/cosim/

FROM ${BASE}
RUN useradd --uid 1000 --no-create-home cosim \
    && install -d -m 1777 /run/cosim /study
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
COPY --from=libraries /opt/cosim /opt/cosim
COPY --from=package /package/opt/cosim /opt/cosim
