# Two replicas behind nginx, with their calibrations in Redis. See docs/containers.md.
name: vv-pricer

x-hardened: &hardened
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging:
    driver: json-file  # Podman has no driver named local
    options: {max-size: 20m, max-file: "5"}

x-replica: &replica
  <<: *hardened
  build: .
  environment:
    VV_STORE_URL: redis://redis:6379/0
    VV_READ_KEYS: ${VV_READ_KEYS:-}
    VV_WRITE_KEYS: ${VV_WRITE_KEYS:-}
    VV_CORS_ORIGINS: ${VV_CORS_ORIGINS:-}
    FORWARDED_ALLOW_IPS: "*"  # only the network `inside` reaches a replica
  tmpfs: ["/tmp:size=2g,mode=1777"]  # a workbook of 500,000 trades takes over 1 GB while it is built
  networks: [inside]
  stop_grace_period: 90s
  depends_on:
    redis:
      condition: service_healthy

services:
  pricer-1: *replica
  pricer-2: *replica

  nginx:
    <<: *hardened
    image: nginx:1.28-alpine
    user: nginx
    entrypoint: [nginx, -e, stderr, -c, /etc/vv-pricer/nginx.conf]
    command: []
    volumes: ["./deploy:/etc/vv-pricer:ro"]
    tmpfs: ["/tmp:size=2g,mode=1777"]
    ports: ["${FRONT_ADDRESS:-127.0.0.1}:${FRONT_PORT:-8000}:8080"]
    networks: [front, inside]
    stop_grace_period: 90s
    depends_on:
      pricer-1:
        condition: service_healthy
      pricer-2:
        condition: service_healthy

  redis:
    <<: *hardened
    image: redis:7.4-alpine
    user: redis
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    volumes: ["calibrations:/data"]
    networks: [inside]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 2s
      timeout: 2s
      retries: 30

networks:
  front: {}
  inside:
    internal: true

volumes:
  calibrations: {}
