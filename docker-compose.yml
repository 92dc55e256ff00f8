# Needs POSTGRES_PASSWORD, and FRACTILE_API_KEYS or FRACTILE_OPEN_ACCESS=true, in the environment
# or in .env: see docs/running.md.

x-fractile: &fractile
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    database:
      condition: service_healthy

# A setting with no value here takes the one in the environment or in .env, if there is one.
x-settings: &settings
  FRACTILE_DATABASE_URL: postgresql://fractile@database/fractile
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
  FRACTILE_ALLOWED_HOSTS:
  FRACTILE_CORS_ORIGINS:
  FRACTILE_LOG_LEVEL:
  FRACTILE_MAX_ARRIVING_BYTES:
  FRACTILE_MAX_BODY_BYTES:
  FRACTILE_MAX_CHUNK_ATTEMPTS:
  FRACTILE_MAX_DIRECT_SECONDS:
  FRACTILE_MAX_DRAWING_SECONDS:
  FRACTILE_MAX_HEAVY_REQUESTS:
  FRACTILE_MAX_HEAVY_WAITING:
  FRACTILE_MAX_JOB_SECONDS:
  FRACTILE_MAX_JSON_DEPTH:
  FRACTILE_MAX_KEY_BYTES:
  FRACTILE_MAX_LEAVING_BYTES:
  FRACTILE_MAX_ROWS:
  FRACTILE_MAX_SERIES:
  FRACTILE_MAX_STALL_SECONDS:
  FRACTILE_MAX_UNFINISHED_JOBS:
  FRACTILE_MAX_UNPACKED_BYTES:
  FRACTILE_MAX_UPLOAD_SECONDS:
  FRACTILE_MAX_VALUES:
  FRACTILE_PATH_PREFIX:
  FRACTILE_RETENTION_DAYS:
  FRACTILE_WORKER_TIMEOUT_SECONDS:

services:
  api:
    <<: *fractile
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    environment:
      <<: *settings
      FRACTILE_API_KEYS: ${FRACTILE_API_KEYS:-}
      FRACTILE_OWNER_KEYS: ${FRACTILE_OWNER_KEYS:-}
      FRACTILE_READ_ONLY_KEYS: ${FRACTILE_READ_ONLY_KEYS:-}
      FRACTILE_OPEN_ACCESS: ${FRACTILE_OPEN_ACCESS:-}
    ports:
      - 127.0.0.1:8000:8000

  # One core each: `docker compose up -d --scale worker=8`.
  worker:
    <<: *fractile
    command: [worker, --workers, "1"]
    environment: *settings
    # The image's check asks the API. A worker's health is its heartbeat, which /readyz counts.
    healthcheck:
      disable: true

  database:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: fractile
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, fractile]
      interval: 5s
      timeout: 3s
      retries: 12

volumes:
  database:
