# The modesweep service. Settings come from .env: start from deploy/example.env. See docs/deployment.md.

x-modesweep: &modesweep
  image: modesweep:local
  pull_policy: never  # built here, by `docker compose build`
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

x-no-analytics: &no-analytics
  DO_NOT_TRACK: "1"
  PREFECT_SERVER_ANALYTICS_ENABLED: "false"
  PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"

# A variable without a value is passed on only if it is set.
x-s3: &s3
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_SESSION_TOKEN:
  AWS_DEFAULT_REGION:
  AWS_ENDPOINT_URL:
  AWS_EC2_METADATA_DISABLED: ${AWS_EC2_METADATA_DISABLED:-true}

x-patience: &patience
  interval: 15s
  timeout: 10s
  retries: 4
  start_period: 120s

services:
  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    user: postgres
    command: [postgres, -h, 0.0.0.0, -p, "5432"]
    environment:
      PGDATA: /var/lib/postgresql/data
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${MODESWEEP_DATABASE_PASSWORD:?set it in .env, as in deploy/example.env}
    volumes: ["database:/var/lib/postgresql/data"]
    networks: [database]
    logging: *logging
    healthcheck:
      <<: *patience
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432", -U, prefect]

  prefect:
    <<: *modesweep
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        UID: ${MODESWEEP_UID:-1000}
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      <<: *no-analytics
      PREFECT_HOME: /home/modesweep/prefect
      PREFECT_SERVER_API_AUTH_STRING: admin:${MODESWEEP_PASSWORD:?set it in .env, as in deploy/example.env}
      PREFECT_SERVER_CORS_ALLOWED_ORIGINS: http://127.0.0.1:${MODESWEEP_PORT:-4200}
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: postgres
      PREFECT_SERVER_DATABASE_PORT: "5432"
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${MODESWEEP_DATABASE_PASSWORD:?set it in .env, as in deploy/example.env}
      PREFECT_SERVER_REGISTER_BLOCKS_ON_START: "false"
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /home/modesweep/ui
    ports: ["127.0.0.1:${MODESWEEP_PORT:-4200}:4200"]
    networks: [database, api]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      <<: *patience
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:4200/api/ready')"]

  # Whoever reaches the scheduler can run code on the cluster, so it has no published port and a network of its own.
  scheduler:
    <<: *modesweep
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    networks: [cluster]
    healthcheck:
      <<: *patience
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8787/health')"]

  # One core each: `docker compose up -d --scale worker=8`. A worker exits when it loses the scheduler, and is restarted.
  worker:
    <<: *modesweep
    command: [dask, worker, "scheduler:8786", --nthreads, "1", --no-nanny, --memory-limit, "0", --death-timeout, "60",
              --no-dashboard, --dashboard-address, "127.0.0.1:8788"]
    environment:
      <<: *s3
      DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED: "False"
    volumes: ["${MODESWEEP_RESULTS_FOLDER:-results}:/results"]
    networks: [cluster]
    depends_on:
      scheduler: {condition: service_healthy}
    healthcheck:
      <<: *patience
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8788/health')"]

  runner:
    <<: *modesweep
    command: [modesweep, serve, /specs, --scheduler, "scheduler:8786"]
    environment:
      <<: [*no-analytics, *s3]
      MODESWEEP_RESULTS: ${MODESWEEP_S3_URL:-/results}
      PREFECT_HOME: /home/modesweep/prefect
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: admin:${MODESWEEP_PASSWORD:?set it in .env, as in deploy/example.env}
    volumes:
      - ${MODESWEEP_SPECS_FOLDER:-./specs}:/specs:ro
      - ${MODESWEEP_RESULTS_FOLDER:-results}:/results
    networks: [api, cluster]
    stop_grace_period: 30s
    depends_on:
      prefect: {condition: service_healthy}
      scheduler: {condition: service_healthy}
    healthcheck:
      <<: *patience
      test: [CMD-SHELL, "find /home/modesweep/prefect/modesweep-serve.alive -mmin -1 | grep -q ."]

networks:
  database: {internal: true}
  api: {}
  cluster: {}

volumes:
  database: {}
  results: {}
