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

x-database-access: &database-access
  FRACTILE_DATABASE_URL: postgresql://fractile@database/fractile
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}

services:
  api:
    <<: *fractile
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    environment:
      <<: *database-access
      FRACTILE_API_KEYS: ${FRACTILE_API_KEYS:-}
      FRACTILE_OPEN_ACCESS: ${FRACTILE_OPEN_ACCESS:-}
      FRACTILE_ALLOWED_HOSTS: ${FRACTILE_ALLOWED_HOSTS:-}
      FRACTILE_CORS_ORIGINS: ${FRACTILE_CORS_ORIGINS:-}
    ports:
      - 127.0.0.1:8000:8000

  # One core each: `docker compose up -d --scale worker=8`.
  worker:
    <<: *fractile
    command: [worker, --workers, "1"]
    environment: *database-access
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
