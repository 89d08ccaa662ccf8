# Rules that notice betawatch itself dying. They expect a scrape job named "betawatch".
groups:
  - name: betawatch
    rules:
      - alert: BetawatchDown
        expr: up{job="betawatch"} == 0 or absent(up{job="betawatch"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: betawatch does not answer, so no model is being watched.

      - alert: BetawatchComponentDown
        expr: betawatch_up == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: betawatch's {{ $labels.component }} has stopped.

      # This is also how dead workers show: the scheduler is up, but nothing takes its requests.
      - alert: BetawatchPollsOverdue
        expr: max(betawatch_poll_overdue_seconds) > 300
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: betawatch's polls are over five minutes late. Check its workers and its disk.

      - alert: BetawatchDeliveryFailed
        expr: betawatch_deliveries{state="failed"} > 0
        labels:
          severity: critical
        annotations:
          summary: betawatch gave up on a message to {{ $labels.channel }}. Mend it and resend.

      - alert: BetawatchDeliveryStuck
        expr: betawatch_delivery_oldest_pending_seconds > 900
        labels:
          severity: warning
        annotations:
          summary: A message to {{ $labels.channel }} has waited for over 15 minutes.
