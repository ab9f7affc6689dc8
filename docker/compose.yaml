# Airflow with CeleryExecutor. docs/deployment.md says what goes in docker/.env.
name: rvpp

x-airflow: &airflow
  image: rvpp:local
  pull_policy: never  # `init` builds it, alone: Compose can refuse several builds of one tag.
  init: true
  restart: unless-stopped
  environment: &environment
    AIRFLOW__CORE__EXECUTOR: CeleryExecutor
    AIRFLOW__CORE__AUTH_MANAGER: airflow.providers.fab.auth_manager.fab_auth_manager.FabAuthManager
    AIRFLOW__CORE__LOAD_EXAMPLES: "false"
    AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE_CONFIG_LIST: '[{"name": "rvpp", "classpath": "rvpp.airflow.bundle.RvppBundle", "kwargs": {}}]'
    AIRFLOW__RVPP__LIVE_QUEUE: live
    # A lost worker's task is retried after this many seconds. The default of 300 is too long before a gate.
    AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT: "45"
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
    AIRFLOW__API__BASE_URL: ${BASE_URL:-http://127.0.0.1:8080}  # Alerts link to it.
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg2://airflow:${POSTGRES_PASSWORD:?}@postgres/airflow
    AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg2://airflow:${POSTGRES_PASSWORD:?}@postgres/airflow
    AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?}@redis:6379/0
    AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?}
    AIRFLOW__API_AUTH__JWT_SECRET: ${JWT_SECRET:?}
    AIRFLOW__API__SECRET_KEY: ${API_SECRET_KEY:?}
    RVPP_STORE: ${RVPP_STORE:?}
    RVPP_OUTBOX: ${RVPP_OUTBOX:?}
    ESIOS_TOKEN:
    AWS_ACCESS_KEY_ID:
    AWS_SECRET_ACCESS_KEY:
    AWS_DEFAULT_REGION:
    AWS_ENDPOINT_URL:
  volumes:
    - ${PORTFOLIOS:?}:/opt/airflow/portfolios:ro
    - logs:/opt/airflow/logs  # Shared, so that the API server still has a recreated worker's logs.
  depends_on:
    init: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-checks: &checks {interval: 30s, timeout: 20s, retries: 5, start_period: 60s}

x-worker: &worker
  <<: *airflow
  # A worker that is stopped finishes its tasks, which time out after this long. Docker would kill it after 10 s.
  stop_grace_period: 15m
  healthcheck:
    <<: *checks
    test: [CMD-SHELL, 'celery --app airflow.providers.celery.executors.celery_executor.app inspect ping -d "celery@$$(hostname)"']

services:
  postgres:
    image: postgres:15.13-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: airflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck: {<<: *checks, interval: 5s, test: [CMD, pg_isready, -U, airflow]}

  redis:
    image: redis:7.2.10-bookworm
    restart: unless-stopped
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?}
    command: [redis-server, --appendonly, "yes", --requirepass, "${REDIS_PASSWORD:?}"]
    volumes: [redis:/data]
    healthcheck: {<<: *checks, interval: 5s, test: [CMD-SHELL, redis-cli ping | grep -q PONG]}

  init:
    <<: *airflow
    build: {context: .., dockerfile: docker/Dockerfile}
    pull_policy: build
    restart: "no"
    entrypoint: [sh, -ec]
    command:
      - |
        airflow db migrate
        airflow users create -u admin -r Admin -f admin -l admin -e admin@localhost --password="$$ADMIN_PASSWORD"
    environment:
      <<: *environment
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?}
    depends_on:
      postgres: {condition: service_healthy}

  api-server:
    <<: *airflow
    command: [api-server]
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8080/api/v2/version')"]

  scheduler:
    <<: *airflow
    command: [scheduler]
    healthcheck: {<<: *checks, test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]}

  dag-processor:
    <<: *airflow
    command: [dag-processor]
    healthcheck: {<<: *checks, test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]}

  # Only live bids run here, so a backfill can never hold them up.
  worker-live:
    <<: *worker
    command: [celery, worker, --queues, live, --concurrency, "2"]

  # The watch runs here too, so it outlives the live worker.
  worker-backfill:
    <<: *worker
    command: [celery, worker, --queues, default, --concurrency, "1"]

volumes: {postgres: {}, redis: {}, logs: {}}
