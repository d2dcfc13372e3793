# Airflow on PostgreSQL, with a Dask cluster. docs/deployment.md says how to write the .env file that this needs.
x-image: &image
  image: crr-pipeline:0.2.0
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-airflow: &airflow
  <<: *image
  user: "${CRR_UID:?Set CRR_UID to the user id that owns the home}:0"
  environment: &airflow-environment
    CRR_DASK_SCHEDULER: tcp://dask-scheduler:8786
    AIRFLOW__API__BASE_URL: ${CRR_ORIGIN:-}${CRR_BASE_PATH:-}/
    AIRFLOW__API__ENABLE_SWAGGER_UI: "False"
    AIRFLOW__API__INSTANCE_NAME: CRR settlement
    AIRFLOW__API__SECRET_KEY: ${CRR_API_SECRET:?Set CRR_API_SECRET in .env}
    AIRFLOW__API_AUTH__JWT_SECRET: ${CRR_JWT_SECRET:?Set CRR_JWT_SECRET in .env}
    AIRFLOW__CORE__AUTH_MANAGER: airflow.providers.fab.auth_manager.fab_auth_manager.FabAuthManager
    AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT: "300"
    AIRFLOW__CORE__DAGS_FOLDER: /opt/crr/lib/python3.11/site-packages/pipeline/_bundled/dags
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080${CRR_BASE_PATH:-}/execution/
    AIRFLOW__CORE__FERNET_KEY: ${CRR_FERNET_KEY:?Set CRR_FERNET_KEY in .env}
    AIRFLOW__CORE__HOSTNAME_CALLABLE: socket.gethostname
    AIRFLOW__CORE__LOAD_EXAMPLES: "False"
    AIRFLOW__CORE__PARALLELISM: ${CRR_PARALLELISM:-4}
    AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT: "300"
    AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL: "300"
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg2://airflow:${CRR_POSTGRES_PASSWORD:?Set CRR_POSTGRES_PASSWORD in .env}@postgres:5432/airflow
    AIRFLOW__METRICS__STATSD_HOST: ${CRR_STATSD_HOST:-127.0.0.1}
    AIRFLOW__METRICS__STATSD_ON: ${CRR_STATSD:-False}
    AIRFLOW__METRICS__STATSD_PORT: ${CRR_STATSD_PORT:-8125}
    AIRFLOW__SCHEDULER__MAX_DAGRUNS_PER_LOOP_TO_SCHEDULE: "200"
    AIRFLOW__SCHEDULER__MP_FORKSERVER_PRELOAD: pipeline.orchestration.preload
    AIRFLOW__SCHEDULER__MP_START_METHOD: forkserver
    AIRFLOW__SCHEDULER__ORPHANED_TASKS_CHECK_INTERVAL: "60"
    AIRFLOW__SCHEDULER__SCHEDULER_HEALTH_CHECK_THRESHOLD: "120"
    AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT: "60"
  volumes:
    - ${CRR_HOME:?Set CRR_HOME to the absolute path of the home}:/srv/crr
    - airflow:/var/lib/airflow
  depends_on: &after-migration
    migrate: {condition: service_completed_successfully}

x-health: &health
  interval: 30s
  timeout: 30s
  retries: 5
  start_period: 90s

services:
  postgres:
    image: postgres:15.14-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: airflow
      POSTGRES_PASSWORD: ${CRR_POSTGRES_PASSWORD:?Set CRR_POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *health
      interval: 5s
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, airflow]

  # Brings the database and the roles up to date and sets the admin's password, then exits.
  migrate:
    <<: *airflow
    build: {context: .., dockerfile: docker/Dockerfile}
    restart: "no"
    environment:
      <<: *airflow-environment
      CRR_ADMIN_PASSWORD: ${CRR_ADMIN_PASSWORD:?Set CRR_ADMIN_PASSWORD in .env}
    command:
      - sh
      - -ec
      - |
        airflow db migrate
        # The password is typed twice on standard input, so that no list of processes shows it.
        password() { printf '%s\n' "$$CRR_ADMIN_PASSWORD" "$$CRR_ADMIN_PASSWORD"; }
        password | airflow users create --username admin --role Admin --firstname CRR --lastname Admin --email admin@localhost
        password | airflow users reset-password --username admin
        # Without this, only Op and Admin would see Months and Reports in the side bar.
        airflow roles add-perms Viewer User --action can_read --resource Plugins
    depends_on:
      postgres: {condition: service_healthy}

  api-server:
    <<: *airflow
    command: [airflow, api-server, --host, 0.0.0.0, --port, "8080", --proxy-headers]
    environment:
      <<: *airflow-environment
      # Whose X-Forwarded-Proto is believed. A proxy on the host comes through the gateway of Docker's own network.
      FORWARDED_ALLOW_IPS: ${CRR_PROXY_ADDRESSES:-127.0.0.1,172.16.0.0/12,192.168.0.0/16}
    ports:
      - 127.0.0.1:${CRR_PORT:-8080}:8080
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8080${CRR_BASE_PATH:-}/execution/health')"]

  # The tasks run in this container. Their logs reach the API server through the shared volume.
  scheduler:
    <<: *airflow
    command: [airflow, scheduler, --skip-serve-logs]
    stop_grace_period: 1m
    depends_on:
      <<: *after-migration
      api-server: {condition: service_healthy}
      dask-scheduler: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob]

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob]

  triggerer:
    <<: *airflow
    command: [airflow, triggerer, --skip-serve-logs]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --job-type, TriggererJob]

  # Dask runs whatever code it is sent, so it publishes no port. It has no volume and no secret.
  dask-scheduler:
    <<: *image
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    depends_on: *after-migration
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8787/health')"]

  dask-worker:
    <<: *image
    command:
      [dask, worker, "tcp://dask-scheduler:8786", --nthreads, "${CRR_DASK_THREADS:-2}", --nanny,
       --memory-limit, "${CRR_DASK_MEMORY:-auto}", --no-dashboard, --dashboard-address, "127.0.0.1:8788"]
    environment:
      # A worker that pauses at 80% of its memory may never go on. This one works until its nanny restarts it, at 95%.
      DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE: "False"
      # By default a worker's profiler interrupts each step, and each large array goes back to the system at once.
      DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED: "False"
      DASK_DISTRIBUTED__NANNY__PRE_SPAWN_ENVIRON: "{'MALLOC_TRIM_THRESHOLD_': None}"
    deploy:
      replicas: 2
    depends_on:
      dask-scheduler: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8788/health')"]

volumes:
  airflow:
  postgres:
