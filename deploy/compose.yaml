# The daemon with Postgres, Prometheus, Alertmanager and Grafana. See docs/deployment.md.
name: foreshock

services:
  foreshock:
    build: ..
    command: [run, --config, /etc/foreshock/foreshock.toml]
    environment:
      FORESHOCK_DATABASE: postgresql://foreshock@postgres/foreshock
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
      # From deploy/.env, for url_env and heartbeat_url_env.
      ONCALL_URL: ${ONCALL_URL:-}
      HEARTBEAT_URL: ${HEARTBEAT_URL:-}
    volumes: ["./foreshock.toml:/etc/foreshock/foreshock.toml:ro"]
    ports: ["127.0.0.1:9810:9810"]
    depends_on: [postgres, alertmanager]
    restart: unless-stopped

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: foreshock
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.0
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    command: [--config.file=/etc/prometheus/prometheus.yml, --storage.tsdb.path=/prometheus]
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

  alertmanager:
    image: prom/alertmanager:v0.27.0
    volumes:
      - ./alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager
    ports: ["127.0.0.1:9093:9093"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:11.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in deploy/.env}
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    restart: unless-stopped

volumes: {postgres: {}, prometheus: {}, alertmanager: {}, grafana: {}}
