# The daemon times its own alarms, so the rules that pass them on need no `for`. They hold a dead daemon's last
# word until UnclipDown has fired, so that its death does not read as the end of an alarm.
groups:
  - name: unclip
    rules:
      - alert: UnclipDown
        expr: up{job="unclip"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "unclipd on {{ $labels.instance }} does not answer"

      # Each restart may be too quick for UnclipDown.
      - alert: UnclipRestartLoop
        expr: changes(unclip_start_time_seconds[15m]) >= 3
        labels: {severity: critical}
        annotations:
          summary: "unclipd on {{ $labels.instance }} has restarted {{ $value }} times in 15 minutes"

      - alert: UnclipJackLost
        expr: last_over_time(unclip_alarm{alarm="jack-lost"}[3m]) == 1
        labels: {severity: critical}
        annotations:
          summary: "unclipd on {{ $labels.instance }} has lost its JACK server"

      # A restart of the server, or a stall, may begin and end between two scrapes.
      - alert: UnclipJackOutage
        expr: increase(unclip_jack_outages_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "JACK on {{ $labels.instance }} was away in the last 15 minutes"

      - alert: UnclipNoProgramme
        expr: last_over_time(unclip_alarm{alarm=~"silence|unconnected|output|source-lost"}[3m]) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.feed }} on {{ $labels.instance }}: {{ $labels.alarm }}"

      - alert: UnclipFeedImpaired
        expr: last_over_time(unclip_alarm{alarm!~"jack-lost|silence|unconnected|output|source-lost"}[3m]) == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.feed }} on {{ $labels.instance }}: {{ $labels.alarm }}"

      # An alarm may rise and clear between two scrapes, as for 25 s of dead air.
      - alert: UnclipBriefAlarm
        expr: >-
          increase(unclip_alarm_raises_total{alarm!="jack-lost"}[5m]) > 0
          unless max_over_time(unclip_alarm[6m]) == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.feed }} on {{ $labels.instance }}: {{ $labels.alarm }} came and went"

      # Bursts that are each too short for the clipping alarm.
      - alert: UnclipClipsOften
        expr: 100 * rate(unclip_clipped_samples_total[30m]) / rate(unclip_samples_total[30m]) > 0.05
        for: 30m
        labels: {severity: info}
        annotations:
          summary: >-
            {{ $labels.feed }} on {{ $labels.instance }}: {{ $value | printf "%.2f" }} %
            of channel {{ $labels.channel }} is clipped

      - alert: UnclipXruns
        expr: increase(unclip_xruns_total[10m]) > 10
        labels: {severity: warning}
        annotations:
          summary: "JACK on {{ $labels.instance }} keeps missing cycles"

      - alert: UnclipInvalidInput
        expr: sum without (channel) (increase(unclip_invalid_samples_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.feed }} on {{ $labels.instance }} is sent NaN or infinite samples"

      - alert: UnclipLogStuck
        expr: increase(unclip_log_lines_lost_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "unclipd on {{ $labels.instance }} is losing log lines"

      - alert: UnclipHistoryFailing
        expr: unclip_history_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "unclipd on {{ $labels.instance }} cannot write its history"

      - alert: UnclipReloadFailed
        expr: unclip_config_reload_failed == 1
        labels: {severity: warning}
        annotations:
          summary: "unclipd on {{ $labels.instance }} refused its configuration, and would not start with it"
