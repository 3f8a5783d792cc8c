# docker compose up --build --scale worker=3
# The port is published on this machine's loopback only. Set GSOCCP_API_KEYS before you publish it further.

x-gsoccp: &gsoccp
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *gsoccp
    command: ["serve", "--host", "0.0.0.0", "--port", "8000", "--redis-url", "redis://redis:6379/0"]
    environment:
      GSOCCP_API_KEYS: "${GSOCCP_API_KEYS:-}"
      GSOCCP_ALLOW_ANONYMOUS: "true" # has no effect once there are keys
      GSOCCP_ALLOWED_HOSTS: api # the name that other containers call it by
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *gsoccp
    command: ["worker", "--redis-url", "redis://redis:6379/0"]
    environment:
      GSOCCP_CONCURRENCY: "${GSOCCP_CONCURRENCY:-2}"
    healthcheck:
      disable: true # a worker has no port; the API's /ready says whether any is warm

  redis:
    image: redis:7.2-alpine
    restart: unless-stopped
    command: ["redis-server", "--port", "6379", "--dir", "/data", "--appendonly", "yes", "--appendfsync", "always",
              "--maxmemory", "${REDIS_MAXMEMORY:-2gb}", "--maxmemory-policy", "noeviction"]
    volumes:
      - jobs:/data
    healthcheck:
      test: ["CMD", "redis-cli", "-e", "-p", "6379", "ping"]
      interval: 2s
      retries: 30

volumes:
  jobs:
