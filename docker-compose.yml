# PostgreSQL, the API and workers. docs/operations.md shows how to make the two secrets.
x-kroncast: &kroncast
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    migrate:
      condition: service_completed_successfully
  environment:
    KRONCAST_DATABASE_URL: postgresql://kroncast@postgres/kroncast
    # Apart from the URL, so that any character may be in it.
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    KRONCAST_API_KEYS: ${KRONCAST_API_KEYS:?set KRONCAST_API_KEYS to workspace:key in .env}
    # These are passed on from .env or the shell, if they are set there.
    KRONCAST_ALLOWED_HOSTS:
    KRONCAST_CACHE_BYTES:
    KRONCAST_MEMORY_BUDGET_BYTES:
    KRONCAST_MEMORY_WAIT_SECONDS:
    KRONCAST_FIT_THREADS:
    KRONCAST_JOB_TIMEOUT_SECONDS:
    KRONCAST_LOG_FORMAT:
    KRONCAST_LOG_LEVEL:
    KRONCAST_MAX_BACKTEST_FITS:
    KRONCAST_MAX_BODY_BYTES:
    KRONCAST_MAX_DATASET_VALUES:
    KRONCAST_MAX_FIT_BYTES:
    KRONCAST_MAX_FORECAST_VALUES:
    KRONCAST_MAX_JSON_DEPTH:
    KRONCAST_MAX_LABELS:
    KRONCAST_MAX_LAGS:
    KRONCAST_MAX_LOOKBACK_STEPS:
    KRONCAST_MAX_WAITING_JOBS:
    KRONCAST_RETENTION_SECONDS:
    KRONCAST_WORKER_TIMEOUT_SECONDS:

services:
  postgres:
    image: postgres:17
    command: [postgres, -c, max_connections=200]
    restart: unless-stopped
    environment:
      POSTGRES_USER: kroncast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which the server that sets up a new volume does not listen to.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, kroncast]
      interval: 2s
      retries: 30

  migrate:
    <<: *kroncast
    command: [migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      disable: true

  api:
    <<: *kroncast
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    ports:
      - ${API_ADDRESS:-127.0.0.1:8000}:8000

  worker:
    <<: *kroncast
    command: [worker]
    # The image's check is for an API. A worker that cannot go on exits, and is restarted.
    healthcheck:
      disable: true

volumes:
  postgres:
