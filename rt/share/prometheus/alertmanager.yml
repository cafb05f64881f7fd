# What takes a station off air wakes the engineer on call. The rest is mail for the morning.
global:
  smtp_smarthost: mail.example:25
  smtp_from: unclip@station.example

route:
  receiver: engineering
  # One message for a machine, however many of its feeds are hit.
  group_by: [instance]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 12h
  routes:
    - matchers: [severity = critical]
      receiver: on-call
      repeat_interval: 30m

# A cause hides its effects.
inhibit_rules:
  - source_matchers: [alertname = UnclipDown]
    target_matchers: ['alertname !~ "UnclipDown|UnclipRestartLoop"']
    equal: [instance]
  - source_matchers: [alertname = UnclipJackLost]
    target_matchers: ['alertname =~ "UnclipJackOutage|UnclipXruns"']
    equal: [instance]
  - source_matchers: [alertname = UnclipNoProgramme]
    target_matchers: ['alertname =~ "UnclipFeedImpaired|UnclipClipsOften"']
    equal: [instance, feed]

receivers:
  - name: on-call
    webhook_configs:
      - url: http://pager.example/alerts
  - name: engineering
    email_configs:
      - to: engineering@station.example
        require_tls: true
        send_resolved: true
