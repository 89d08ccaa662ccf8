# From the repository's root: docker build -f deploy/Dockerfile -t betawatch .
FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY core core
COPY storage storage
COPY monitor monitor
RUN python -m venv /opt/betawatch \
 && /opt/betawatch/bin/pip install --no-cache-dir -c constraints.txt ".[postgres,mysql,parquet,delta,celery]"

FROM python:3.11-slim
COPY --from=build /opt/betawatch /opt/betawatch
RUN useradd --uid 10001 --create-home --home-dir /var/lib/betawatch betawatch
ENV PATH=/opt/betawatch/bin:$PATH NUMBA_CACHE_DIR=/var/lib/betawatch/kernels
USER 10001
WORKDIR /var/lib/betawatch
# Compiles the kernels now rather than at every container's start.
RUN betawatch demo --once
EXPOSE 8480
ENTRYPOINT ["betawatch"]
CMD ["run", "--config", "/etc/betawatch/betawatch.toml"]
