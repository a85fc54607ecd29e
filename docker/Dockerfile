FROM python:3.12-slim AS build
# "[kuberay]" adds what KubeRay's job submission needs.
ARG EXTRAS=""
COPY . /src
# The libraries' tests, Ray's Java and learning parts and the MKL backend of SCS are never used.
RUN python -m venv /opt/cosim \
    && /opt/cosim/bin/pip install --no-cache-dir --no-compile "/src${EXTRAS}" \
    && find /opt/cosim \( -name tests -o -name jars -o -name rllib -o -name '_scs_mkl*' \) -prune -exec rm -r {} +

FROM python:3.12-slim
COPY --from=build /opt/cosim /opt/cosim
# Compose runs the image as the host's user, who has no home in it. So all that is written goes to /tmp.
ENV PATH=/opt/cosim/bin:$PATH \
    HOME=/tmp \
    USER=cosim \
    NUMBA_CACHE_DIR=/tmp/numba \
    PYTHONPYCACHEPREFIX=/tmp/pycache \
    PYTHONUNBUFFERED=1
RUN useradd --uid 1000 --no-create-home cosim \
    && install -d -m 1777 /run/cosim /study
USER 1000
WORKDIR /study
ENTRYPOINT ["cosim"]
CMD ["--help"]
