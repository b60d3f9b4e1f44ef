# The image for rayjob.yaml. Build it from the checkout's root: docker build -f cluster/Dockerfile -t cjko .
FROM python:3.11-slim

# KubeRay's health checks call wget, and it submits jobs through Ray's dashboard, which ray[default] adds.
RUN apt-get update && apt-get install --yes --no-install-recommends wget && rm -rf /var/lib/apt/lists/*
COPY requirements.lock pyproject.toml README.md /src/
COPY core /src/core
COPY sweep /src/sweep
COPY conf /src/conf
RUN pip install --no-cache-dir --constraint /src/requirements.lock '/src[postgres]' 'ray[default]'

RUN useradd --create-home --uid 1000 cjko
USER 1000
ENV NUMBA_CACHE_DIR=/home/cjko/.numba RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
# Without this file, the head asks cloud metadata addresses who hosts it.
RUN echo '{}' >~/ray_bootstrap_config.yaml
# Compiled here, the solver starts at once on nodes with this machine's kind of processor.
RUN cjko solve >/dev/null
WORKDIR /work
