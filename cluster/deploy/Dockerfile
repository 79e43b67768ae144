# One image for Ray's head and workers and for the MLflow server. From the project's folder:
#   docker build --file cluster/deploy/Dockerfile --tag wolfepack:0.3.0 .
FROM python:3.11-slim-bookworm AS wheel
WORKDIR /source
COPY . .
RUN pip wheel --no-cache-dir --no-deps --wheel-dir /wheels .

FROM python:3.11-slim-bookworm

# KubeRay's probes call wget, and Numba's threads use OpenMP.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libgomp1 wget \
    && rm -rf /var/lib/apt/lists/*

# KubeRay submits a job through Ray's dashboard, which comes with the default extra.
COPY --from=wheel /source/constraints.txt /wheels/ /tmp/install/
RUN pip install --no-cache-dir --constraint /tmp/install/constraints.txt \
        /tmp/install/wolfepack-*.whl "ray[default]" psycopg2-binary \
    && useradd --uid 1000 --create-home wolfepack \
    && install --directory --owner wolfepack /results

# With statistics off, `ray start --head` still reports that they are off. Here it reports to no one.
ENV RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9 \
    MLFLOW_DISABLE_TELEMETRY=true \
    MLFLOW_MODEL_CATALOG_URI="" \
    WOLFEPACK_WORKSPACE=/results/workspace \
    WOLFEPACK_CACHE=/results/cache

USER 1000
WORKDIR /results
CMD ["wolfepack", "--help"]
