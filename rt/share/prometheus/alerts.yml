# The daemon times its own alarms, so the rules that pass them on need no `for`.
groups:
  - name: unclip
    rules:
      - alert: UnclipDown
        expr: up{job="unclip"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "unclipd on {{ $labels.instance }} does not answer"

      - alert: UnclipJackLost
        expr: unclip_alarm{alarm="jack-lost"} == 1
        labels: {severity: critical}
        annotations:
          summary: "unclipd on {{ $labels.instance }} has lost its JACK server"

      - alert: UnclipNoProgramme
        expr: unclip_alarm{alarm=~"silence|unconnected"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.feed }} on {{ $labels.instance }}: {{ $labels.alarm }}"

      - alert: UnclipFeedImpaired
        expr: unclip_alarm{alarm=~"clipping|overload|limiting"} == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.feed }} on {{ $labels.instance }}: {{ $labels.alarm }}"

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

      - alert: UnclipReloadFailed
        expr: unclip_config_reload_failed == 1
        labels: {severity: warning}
        annotations:
          summary: "unclipd on {{ $labels.instance }} refused its configuration, and would not start with it"
