# Set BETAWATCH_TOKEN and POSTGRES_PASSWORD (each `openssl rand -hex 32`), then:
#   docker compose -f deploy/compose.yaml up --build
name: betawatch

x-betawatch: &betawatch
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  stop_grace_period: 30s
  environment:
    BETAWATCH_TOKEN: ${BETAWATCH_TOKEN:?set BETAWATCH_TOKEN}
    POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
  volumes:
    # The folder, since a mount of the file would miss an editor's saving it under a new inode.
    - .:/etc/betawatch:ro
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_started

services:
  scheduler:
    <<: *betawatch
    ports:
      - 127.0.0.1:8480:8480
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8480/healthz')"]
      interval: 15s
      start_period: 30s

  worker:
    <<: *betawatch
    command: [worker, --config, /etc/betawatch/betawatch.toml]
    deploy:
      # Each process opens up to 24 connections. For more workers, raise max_connections below.
      replicas: 2

  postgres:
    image: postgres:15
    command: [postgres, -c, max_connections=100]
    restart: unless-stopped
    environment:
      POSTGRES_USER: betawatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, betawatch]
      interval: 5s

  # The queue holds nothing that the store cannot tell again, so it is not saved.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]

volumes:
  postgres:
