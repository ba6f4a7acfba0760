# SPDX-License-Identifier: GPL-2.0
# These are Prometheus's alert rules for bscd. Name this file under rule_files in prometheus.yml.
# BscdDown expects the scrape job to be called "bscd". The manual's page "Troubleshooting" says
# what to do about each cause.
groups:
  - name: bscd
    rules:
      - alert: BscdDown
        expr: up{job="bscd"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "bscd on {{ $labels.instance }} does not answer"

      # This rule leaves the cause out of its labels, so that a change of cause does not restart
      # the wait.
      - alert: BscdSectionUnhealthy
        expr: bscd_section_healthy == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $labels.section }} on {{ $labels.instance }} has trouble:
            {{- range printf "bscd_section_trouble{instance=%q,section=%q}"
            $labels.instance $labels.section | query | sortByLabel "cause" }}
            {{ .Labels.cause }}{{ end }}

      # One good block clears a line's trouble, so a fault that comes and goes needs its own rule.
      - alert: BscdSectionFlapping
        expr: changes(bscd_section_healthy[30m]) >= 6
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.section }} on {{ $labels.instance }} keeps falling into trouble"

      - alert: BscdSlowReplies
        expr: >-
          histogram_quantile(0.9, rate(bscd_section_reply_seconds_bucket[15m])) > 20
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.section }} on {{ $labels.instance }}: over a tenth of the replies from the
            {{ $labels.from }} side take more than 20 s

      # Half of max_backlog is the pool from which lines borrow, so they wait well before it is full.
      - alert: BscdBacklogHigh
        expr: bscd_backlog_bytes / bscd_max_backlog_bytes > 0.4
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            bscd on {{ $labels.instance }} holds {{ $value | humanizePercentage }} of max_backlog

      - alert: BscdCertExpiring
        expr: bscd_section_tls_expiry_timestamp_seconds - time() < 30 * 86400
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.section }} on {{ $labels.instance }}: the {{ $labels.role }} certificate of
            {{ $labels.port }} has less than 30 days left

      - alert: BscLineSendsFailing
        expr: increase(bsc_line_tx_failed_total[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "Messages to the line {{ $labels.interface }} on {{ $labels.instance }} failed"

      # Retries hide noise until they run out.
      - alert: BscLineNoisy
        expr: >-
          increase(bsc_line_bad_checks_total[15m]) >= 3 and
          increase(bsc_line_bad_checks_total[15m]) > 0.01 * increase(bsc_line_rx_blocks_total[15m])
        labels:
          severity: warning
        annotations:
          summary: >-
            Over 1% of the blocks from the line {{ $labels.interface }} on {{ $labels.instance }}
            arrive damaged
