# Alerting rules for a scrape job called lmsd. docs/operations.md shows the job.
groups:
  - name: lmsd
    rules:
      - alert: LmsdDown
        expr: up{job="lmsd"} == 0 or lmsd_ready == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: Reports are not being stored. See the log and the disk.}

      - alert: LmsdEmergencyUnacknowledged
        expr: min_over_time(lmsd_open_emergencies[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: There has been an open emergency for five minutes.}

      - alert: LmsdSheddingReports
        expr: >-
          rate(lmsd_reports_total{result=~"busy|failed"}[1m]) > 0
          or rate(lmsd_sip_kernel_dropped_total[1m]) > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: More reports arrive than can be stored.}

      - alert: LmsdNoReports
        expr: rate(lmsd_reports_total{result="ok"}[5m]) == 0
        labels: {severity: warning}
        annotations: {summary: No radio has reported for five minutes. See the SIP core.}

      - alert: LmsdSlowAcknowledgements
        expr: histogram_quantile(0.99, rate(lmsd_acknowledgement_seconds_bucket[5m])) > 0.25
        for: 5m
        labels: {severity: warning}
        annotations: {summary: Radios will soon retransmit. The disk is slow.}

      - alert: LmsdSubscriberFailing
        expr: lmsd_subscriptions_failing > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: A callback keeps failing. "lmsctl subscription list" has the cause.}

      - alert: LmsdWriteAheadLogGrowing
        expr: lmsd_wal_bytes > 1e9
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Another program holds a transaction open on the database.}
