# Each rule has a section in docs/runbook.md.
groups:
  - name: foreshock
    rules:
      - alert: ForeshockAlertFiring
        expr: max by (region, detector) (foreshock_alerts_firing - foreshock_alerts_held) > 0
        labels: {severity: info}
        annotations:
          summary: "A falling sequence in {{ $labels.region }} fits the foreshock law. This is not a prediction: the law has shown no skill beyond ordinary clustering."

      - alert: ForeshockSequenceActive
        expr: max by (region) (foreshock_sequence_largest_magnitude) and on (region) max by (region) (foreshock_sequences_active) > 0
        labels: {severity: info}
        annotations:
          summary: "An earthquake sequence is active in {{ $labels.region }}. Its largest is M {{ printf \"%.1f\" $value }}."

      - alert: ForeshockHighProbability
        expr: max by (region) (foreshock_forecast_probability{magnitude="5", horizon="7d"}) >= 0.25
        labels: {severity: warning}
        annotations:
          summary: "The probability of M 5 or more within 7 days is {{ humanizePercentage $value }} in a sequence in {{ $labels.region }}. This is not a prediction."

      - alert: ForeshockSourceSilent
        expr: max by (source) (foreshock_source_up) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Source {{ $labels.source }} does not answer. Its regions are blind, unless a fallback stands in."

      - alert: ForeshockSourceStale
        expr: max by (source) (foreshock_source_stale > 0 or foreshock_source_missing_events > 0)
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Source {{ $labels.source }} answers, but has no new events or has lost recent ones."

      - alert: ForeshockDeliveriesStuck
        expr: max by (channel) (foreshock_deliveries_retrying + foreshock_deliveries_failed) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Channel {{ $labels.channel }} is not taking its messages."

      - alert: ForeshockDatabaseDown
        expr: max(foreshock_database_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The database does not answer, so no alert can be raised."

      - alert: ForeshockDaemonDown
        expr: absent(up{job="foreshock"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No foreshock daemon is running."

      - alert: ForeshockNoLeader
        expr: max(foreshock_leader) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Daemons are running, but none is polling."
