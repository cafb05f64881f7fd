# Scrapes every daemon in targets.yml, which Prometheus reads again whenever it changes.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: [127.0.0.1:9093]

scrape_configs:
  - job_name: unclip
    file_sd_configs:
      - files: [targets.yml]
