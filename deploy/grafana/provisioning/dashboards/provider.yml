apiVersion: 1
providers:
  - {name: foreshock, type: file, options: {path: /etc/grafana/provisioning/dashboards}}
