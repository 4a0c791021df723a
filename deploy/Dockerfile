# The one image of Prefect's server, Dask's scheduler and workers, and the runner. Build from the project's root.
FROM python:3.11-slim-bookworm AS build

WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY api api
COPY flows flows
COPY solvers solvers
COPY storage storage
RUN python -m venv /opt/modesweep && /opt/modesweep/bin/pip install --no-cache-dir -c constraints.txt ".[s3]"

FROM python:3.11-slim-bookworm

ARG UID=1000
# The id may be one that the base image has already, such as 0.
# A new named volume takes its owner from the folder that it is mounted on.
RUN useradd --create-home --no-log-init --non-unique --uid "$UID" modesweep && install -d -o modesweep /results /specs
COPY --from=build /opt/modesweep /opt/modesweep

ENV PATH=/opt/modesweep/bin:$PATH \
    HOME=/home/modesweep \
    PYTHONUNBUFFERED=1 \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false
USER $UID
WORKDIR /home/modesweep
CMD ["modesweep", "--help"]
