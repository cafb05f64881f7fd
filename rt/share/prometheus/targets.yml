# Each daemon needs `http = 0.0.0.0:9734`, or the address by which Prometheus reaches it.
- targets: [studio-a.example:9734, studio-b.example:9734]
  labels: {site: city}
- targets: [transmitter.example:9734]
  labels: {site: hill}
