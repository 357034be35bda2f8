# Put POSTGRES_PASSWORD and REDIS_PASSWORD in .env, with any FCAM_ settings. Then:
#   docker compose run --rm migrate sh -c "fcam migrate && fcam keys create OWNER"
#   docker compose up --detach --scale worker=2
name: fcam

x-fcam: &fcam
  build: .
  init: true
  env_file:
    - path: .env
      required: false
  environment:
    FCAM_DATABASE_URL: postgresql://fcam:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/fcam
    FCAM_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    FCAM_REQUIRE_KEYS: "true"

x-long-running: &long-running
  restart: unless-stopped
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  api:
    <<: [*fcam, *long-running]
    command: ["fcam", "serve", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "${API_ADDRESS:-127.0.0.1}:${API_PORT:-8000}:8000"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8000/healthz", timeout=5)
      interval: 15s
      start_period: 30s

  worker:
    <<: [*fcam, *long-running]
    command: ["fcam", "worker"]
    volumes:
      - kernels:/var/cache/fcam
    healthcheck:
      test: ["CMD", "fcam", "worker", "--check"]
      interval: 60s
      start_period: 30s

  migrate:
    <<: *fcam
    command: ["fcam", "migrate"]
    depends_on:
      postgres:
        condition: service_healthy

  redis:
    image: redis:7
    restart: unless-stopped
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - ${REDIS_PASSWORD:?set it in .env}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD", "redis-cli", "-e", "ping"]
      interval: 5s

  postgres:
    image: postgres:15
    restart: unless-stopped
    # A worker holds two connections and an API about twenty: this is room for 200 workers.
    command: ["postgres", "-c", "max_connections=500"]
    shm_size: 256mb
    environment:
      POSTGRES_USER: fcam
      POSTGRES_DB: fcam
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which the temporary server of the first start does not answer.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "fcam"]
      interval: 5s
      start_period: 30s

volumes:
  kernels:
  postgres:
  redis:
