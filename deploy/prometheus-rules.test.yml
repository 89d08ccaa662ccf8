# promtool test rules deploy/prometheus-rules.test.yml
rule_files: [prometheus-rules.yml]
tests:
  - name: a service that stops answering
    interval: 1m
    input_series:
      - series: up{job="betawatch"}
        values: 1x5 0x5
    alert_rule_test:
      - alertname: BetawatchDown
        eval_time: 5m
      - alertname: BetawatchDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: {job: betawatch, severity: critical}
            exp_annotations:
              summary: betawatch does not answer, so no model is being watched.

  - name: workers that stop taking polls
    interval: 1m
    input_series:
      - series: betawatch_poll_overdue_seconds
        values: 0+60x10
    alert_rule_test:
      - alertname: BetawatchPollsOverdue
        eval_time: 5m
      - alertname: BetawatchPollsOverdue
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: betawatch's polls are over five minutes late. Check its workers and its disk.
