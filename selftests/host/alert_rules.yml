# SPDX-License-Identifier: GPL-2.0
# These are the cases for "promtool test rules", which alert_rules.py runs.
rule_files:
  - ../../tools/packaging/bscd-alerts.yml
evaluation_interval: 1m

tests:
  - name: a dead daemon alerts, and a restart or another job does not
    interval: 1m
    input_series:
      - {series: 'up{job="bscd",instance="gw"}', values: 1 0 1 0 0 1}
      - {series: 'up{job="node",instance="gw"}', values: 0x5}
    alert_rule_test:
      - {alertname: BscdDown, eval_time: 1m}
      - alertname: BscdDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: bscd, instance: gw}
            exp_annotations: {summary: bscd on gw does not answer}
      - {alertname: BscdDown, eval_time: 5m}

  - name: a trouble alerts with its own causes, though they change, and then clears
    interval: 1m
    input_series:
      - {series: 'bscd_section_healthy{instance="gw",section="etcher"}', values: 1 0 0 0 1}
      - series: 'bscd_section_trouble{instance="gw",section="etcher",cause="no_answer"}'
        values: _ 1 1 stale
      - series: 'bscd_section_trouble{instance="gw",section="etcher",cause="unplugged"}'
        values: _ _ _ 1 stale
      - series: 'bscd_section_trouble{instance="gw",section="etcher",cause="no_host"}'
        values: _ _ _ 1 stale
      - {series: 'bscd_section_healthy{instance="gw",section="oven"}', values: 1 1 1 0 1}
      - series: 'bscd_section_trouble{instance="gw",section="oven",cause="fault"}'
        values: _ _ _ 1 stale
    alert_rule_test:
      - {alertname: BscdSectionUnhealthy, eval_time: 2m}
      - alertname: BscdSectionUnhealthy
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: gw, section: etcher}
            exp_annotations: {summary: "etcher on gw has trouble: no_host unplugged"}
      - {alertname: BscdSectionUnhealthy, eval_time: 4m}

  - name: three short troubles in half an hour alert
    interval: 1m
    input_series:
      - {series: 'bscd_section_healthy{instance="gw",section="etcher"}', values: 1 0 1 0 1 0 1x40}
    alert_rule_test:
      - {alertname: BscdSectionFlapping, eval_time: 4m}
      - alertname: BscdSectionFlapping
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: gw, section: etcher}
            exp_annotations: {summary: etcher on gw keeps falling into trouble}
      - {alertname: BscdSectionFlapping, eval_time: 40m}

  - name: slow replies alert for the side that is slow
    interval: 1m
    input_series:
      - series: 'bscd_section_reply_seconds_bucket{instance="gw",section="a",from="line",le="20"}'
        values: 0+8x10 90+10x20
      - series: 'bscd_section_reply_seconds_bucket{instance="gw",section="a",from="line",le="45"}'
        values: 0+10x31
      - series: 'bscd_section_reply_seconds_bucket{instance="gw",section="a",from="line",le="+Inf"}'
        values: 0+10x31
      - series: 'bscd_section_reply_seconds_bucket{instance="gw",section="a",from="tcp",le="20"}'
        values: 0+19x31
      - series: 'bscd_section_reply_seconds_bucket{instance="gw",section="a",from="tcp",le="45"}'
        values: 0+20x31
      - series: 'bscd_section_reply_seconds_bucket{instance="gw",section="a",from="tcp",le="+Inf"}'
        values: 0+20x31
    alert_rule_test:
      - {alertname: BscdSlowReplies, eval_time: 3m}
      - alertname: BscdSlowReplies
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: gw, section: a, from: line}
            exp_annotations:
              summary: "a on gw: over a tenth of the replies from the line side take more than 20 s"
      - {alertname: BscdSlowReplies, eval_time: 30m}

  - name: a backlog that stays high alerts
    interval: 1m
    input_series:
      - {series: 'bscd_backlog_bytes{instance="gw"}', values: 300x6 450x6 0}
      - {series: 'bscd_max_backlog_bytes{instance="gw"}', values: 1000x14}
    alert_rule_test:
      - {alertname: BscdBacklogHigh, eval_time: 8m}
      - alertname: BscdBacklogHigh
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: warning, instance: gw}
            exp_annotations: {summary: bscd on gw holds 45% of max_backlog}
      - {alertname: BscdBacklogHigh, eval_time: 14m}

  - name: a failed send alerts, and a counter that starts again does not
    interval: 1m
    input_series:
      - {series: 'bsc_line_tx_failed_total{instance="gw",interface="etcher"}', values: 7 7 0 0 1x20}
    alert_rule_test:
      - {alertname: BscLineSendsFailing, eval_time: 3m}
      - alertname: BscLineSendsFailing
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, instance: gw, interface: etcher}
            exp_annotations: {summary: Messages to the line etcher on gw failed}
      - {alertname: BscLineSendsFailing, eval_time: 20m}

  - name: noise alerts, and neither one bad block nor a few among very many does
    interval: 1m
    input_series:
      - {series: 'bsc_line_bad_checks_total{instance="gw",interface="noisy"}', values: 0+1x10 10x20}
      - {series: 'bsc_line_rx_blocks_total{instance="gw",interface="noisy"}', values: 0+20x31}
      - {series: 'bsc_line_bad_checks_total{instance="gw",interface="busy"}', values: 0+1x31}
      - {series: 'bsc_line_rx_blocks_total{instance="gw",interface="busy"}', values: 0+500x31}
      - {series: 'bsc_line_bad_checks_total{instance="gw",interface="quiet"}', values: 0 1x30}
      - {series: 'bsc_line_rx_blocks_total{instance="gw",interface="quiet"}', values: 0+1x31}
    alert_rule_test:
      - alertname: BscLineNoisy
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: gw, interface: noisy}
            exp_annotations: {summary: Over 1% of the blocks from the line noisy on gw arrive damaged}
      - {alertname: BscLineNoisy, eval_time: 30m}

  - name: a certificate alerts from 30 days before its end until it is renewed
    interval: 1m
    input_series:
      - series: >-
          bscd_section_tls_expiry_timestamp_seconds{instance="gw",section="a",port="tls",role="own"}
        values: 2592090x3 9000000
    alert_rule_test:
      - {alertname: BscdCertExpiring, eval_time: 1m}
      - alertname: BscdCertExpiring
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: gw, section: a, port: tls, role: own}
            exp_annotations: {summary: "a on gw: the own certificate of tls has less than 30 days left"}
      - {alertname: BscdCertExpiring, eval_time: 4m}
