# docker compose -f deploy/compose.yaml up --build
# TABLES names the folder of your own tables and grids.

x-replica: &replica
  build: ..
  restart: unless-stopped
  stop_grace_period: 15m
  environment:
    PASSPUNKT_TABLES: /tables
    PASSPUNKT_WORKERS: "2"
  volumes:
    - ${TABLES:-../tables}:/tables:ro

services:
  one: *replica
  two: *replica
  proxy:
    image: nginx:stable-alpine
    restart: unless-stopped
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
    depends_on:
      one:
        condition: service_healthy
      two:
        condition: service_healthy
