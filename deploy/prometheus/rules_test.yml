# promtool test rules rules_test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'foreshock_alerts_firing{region="a", detector="d"}', values: 0x5 1x60}
      - {series: 'foreshock_alerts_held{region="a", detector="d"}', values: 0x5 1x5 0x55}
    alert_rule_test:
      - {alertname: ForeshockAlertFiring, eval_time: 8m}
      - alertname: ForeshockAlertFiring
        eval_time: 13m
        exp_alerts:
          - exp_labels: {region: a, detector: d, severity: info}
            exp_annotations:
              summary: "A falling sequence in a fits the foreshock law. This is not a prediction: the law has shown no skill beyond ordinary clustering."

  - interval: 1m
    input_series:
      - {series: 'foreshock_source_up{source="a"}', values: 1x5 0x60}
    alert_rule_test:
      - {alertname: ForeshockSourceSilent, eval_time: 12m}
      - alertname: ForeshockSourceSilent
        eval_time: 20m
        exp_alerts:
          - exp_labels: {source: a, severity: critical}
            exp_annotations:
              summary: "Source a does not answer. Its regions are blind, unless a fallback stands in."

  - interval: 1m
    input_series:
      - {series: 'foreshock_source_stale{source="a"}', values: 0x60}
      - {series: 'foreshock_source_missing_events{source="a"}', values: 0x5 7x55}
    alert_rule_test:
      - {alertname: ForeshockSourceStale, eval_time: 30m}
      - alertname: ForeshockSourceStale
        eval_time: 40m
        exp_alerts:
          - exp_labels: {source: a, severity: warning}
            exp_annotations:
              summary: "Source a answers, but has no new events or has lost recent ones."

  - interval: 1m
    input_series:
      - {series: 'foreshock_deliveries_retrying{channel="a"}', values: 0x5 2x60}
      - {series: 'foreshock_deliveries_failed{channel="a"}', values: 0x65}
    alert_rule_test:
      - {alertname: ForeshockDeliveriesStuck, eval_time: 9m}
      - alertname: ForeshockDeliveriesStuck
        eval_time: 13m
        exp_alerts:
          - exp_labels: {channel: a, severity: critical}
            exp_annotations:
              summary: "Channel a is not taking its messages."

  - interval: 1m
    input_series:
      - {series: 'foreshock_database_up', values: 1x5 0x60}
    alert_rule_test:
      - {alertname: ForeshockDatabaseDown, eval_time: 7m}
      - alertname: ForeshockDatabaseDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "The database does not answer, so no alert can be raised."

  - interval: 1m
    input_series:
      - {series: 'up{job="foreshock", instance="a"}', values: 1 0x60}
      - {series: 'up{job="foreshock", instance="b"}', values: 1x5 0x60}
    alert_rule_test:
      - {alertname: ForeshockDaemonDown, eval_time: 5m}
      - alertname: ForeshockDaemonDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "No foreshock daemon is running."

  - interval: 1m
    input_series:
      - {series: 'foreshock_leader{instance="a"}', values: 0x60}
      - {series: 'foreshock_leader{instance="b"}', values: 1x5 0x60}
    alert_rule_test:
      - {alertname: ForeshockNoLeader, eval_time: 7m}
      - alertname: ForeshockNoLeader
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "Daemons are running, but none is polling."

  - name: a sequence is active, and its probability is high until it falls
    interval: 1m
    input_series:
      - {series: 'foreshock_sequences_active{region="r"}', values: 1 1 1 0}
      - {series: 'foreshock_sequence_largest_magnitude{region="r"}', values: 6.18 6.18 6.18 stale}
      - {series: 'foreshock_forecast_probability{region="r", magnitude="5", horizon="7d"}', values: 0.5 0.5 0.1 stale}
    alert_rule_test:
      - eval_time: 1m
        alertname: ForeshockSequenceActive
        exp_alerts:
          - exp_labels: {region: r, severity: info}
            exp_annotations: {summary: An earthquake sequence is active in r. Its largest is M 6.2.}
      - eval_time: 1m
        alertname: ForeshockHighProbability
        exp_alerts:
          - exp_labels: {region: r, severity: warning}
            exp_annotations: {summary: The probability of M 5 or more within 7 days is 50% in a sequence in r. This is not a prediction.}
      - {eval_time: 2m, alertname: ForeshockHighProbability, exp_alerts: []}
      - {eval_time: 3m, alertname: ForeshockSequenceActive, exp_alerts: []}
