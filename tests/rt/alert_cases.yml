# For `promtool test rules`.
rule_files: [../../rt/share/prometheus/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="unclip", instance="a"}', values: 1 1 0 0 0}
      - {series: 'unclip_alarm{instance="a", alarm="jack-lost"}', values: 0 1 0}
      - {series: 'unclip_alarm{instance="a", alarm="silence", feed="news"}', values: 0 1 0}
      - {series: 'unclip_alarm{instance="a", alarm="clipping", feed="news"}', values: 0 0 1}
      - {series: 'unclip_config_reload_failed{instance="a"}', values: 0 1}
      - {series: 'unclip_xruns_total{instance="a"}', values: 0+2x20}
      - {series: 'unclip_xruns_total{instance="b"}', values: 50+0x20}
      - {series: 'unclip_samples_total{instance="a", feed="news", channel="1"}', values: 0+1000000x70}
      - {series: 'unclip_clipped_samples_total{instance="a", feed="news", channel="1"}', values: 0+1000x70}
      - {series: 'unclip_samples_total{instance="a", feed="news", channel="2"}', values: 0+1000000x70}
      - {series: 'unclip_clipped_samples_total{instance="a", feed="news", channel="2"}', values: 0+100x70}
    alert_rule_test:
      - {eval_time: 2m, alertname: UnclipDown}
      - {eval_time: 1m, alertname: UnclipFeedImpaired}
      - {eval_time: 2m, alertname: UnclipNoProgramme}
      - eval_time: 4m
        alertname: UnclipDown
        exp_alerts:
          - exp_labels: {severity: critical, job: unclip, instance: a}
            exp_annotations: {summary: unclipd on a does not answer}
      - eval_time: 1m
        alertname: UnclipJackLost
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, alarm: jack-lost}
            exp_annotations: {summary: unclipd on a has lost its JACK server}
      - eval_time: 1m
        alertname: UnclipNoProgramme
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, alarm: silence, feed: news}
            exp_annotations: {summary: "news on a: silence"}
      - eval_time: 2m
        alertname: UnclipFeedImpaired
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, alarm: clipping, feed: news}
            exp_annotations: {summary: "news on a: clipping"}
      - eval_time: 1m
        alertname: UnclipReloadFailed
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "unclipd on a refused its configuration, and would not start with it"}
      - eval_time: 15m
        alertname: UnclipXruns
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: JACK on a keeps missing cycles}
      - eval_time: 65m
        alertname: UnclipClipsOften
        exp_alerts:
          - exp_labels: {severity: info, instance: a, feed: news, channel: "1"}
            exp_annotations: {summary: "news on a: 0.10 % of channel 1 is clipped"}
  # Daemon a restarts between scrapes, b once. JACK on b is away between two scrapes. Daemon c dies in silence.
  - interval: 1m
    input_series:
      - {series: 'unclip_start_time_seconds{instance="a"}', values: 0 0 100 150 230 230}
      - {series: 'unclip_start_time_seconds{instance="b"}', values: 0 50x4}
      - {series: 'unclip_jack_outages_total{instance="a"}', values: 2 2 0 0 0 0}
      - {series: 'unclip_jack_outages_total{instance="b"}', values: 0 0 0 1x30}
      - {series: 'unclip_alarm{instance="c", alarm="source-lost", feed="web"}', values: 0 1 stale}
      - {series: 'unclip_invalid_samples_total{instance="a", feed="news", channel="1"}', values: 0 0 7 7 7}
      - {series: 'unclip_invalid_samples_total{instance="b", feed="news", channel="1"}', values: 7x4}
      - {series: 'unclip_log_lines_lost_total{instance="a"}', values: 0 0 0 9 9}
      - {series: 'unclip_history_failing{instance="a"}', values: 0 1x9}
    alert_rule_test:
      - {eval_time: 4m, alertname: UnclipHistoryFailing}
      - eval_time: 7m
        alertname: UnclipHistoryFailing
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: unclipd on a cannot write its history}
      - {eval_time: 3m, alertname: UnclipRestartLoop}
      - {eval_time: 2m, alertname: UnclipJackOutage}
      - {eval_time: 20m, alertname: UnclipJackOutage}
      - {eval_time: 5m, alertname: UnclipNoProgramme}
      - eval_time: 4m
        alertname: UnclipRestartLoop
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: unclipd on a has restarted 3 times in 15 minutes}
      - eval_time: 5m
        alertname: UnclipJackOutage
        exp_alerts:
          - exp_labels: {severity: warning, instance: b}
            exp_annotations: {summary: JACK on b was away in the last 15 minutes}
      - eval_time: 3m
        alertname: UnclipNoProgramme
        exp_alerts:
          - exp_labels: {severity: critical, instance: c, alarm: source-lost, feed: web}
            exp_annotations: {summary: "web on c: source-lost"}
      - eval_time: 4m
        alertname: UnclipInvalidInput
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, feed: news}
            exp_annotations: {summary: news on a is sent NaN or infinite samples}
      - eval_time: 4m
        alertname: UnclipLogStuck
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: unclipd on a is losing log lines}
  # A scrape sees the silence of one feed, and none that of the other.
  - interval: 1m
    input_series:
      - {series: 'unclip_alarm{instance="a", alarm="silence", feed="seen"}', values: 0 0 1 0x20}
      - {series: 'unclip_alarm{instance="a", alarm="silence", feed="brief"}', values: 0x23}
      - {series: 'unclip_alarm_raises_total{instance="a", alarm="silence", feed="seen"}', values: 0 0 1x21}
      - {series: 'unclip_alarm_raises_total{instance="a", alarm="silence", feed="brief"}', values: 0 0 1x21}
    alert_rule_test:
      - {eval_time: 8m, alertname: UnclipBriefAlarm}
      - eval_time: 4m
        alertname: UnclipBriefAlarm
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, alarm: silence, feed: brief}
            exp_annotations: {summary: "brief on a: silence came and went"}
