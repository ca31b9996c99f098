# The one source of the alerts. Prometheus can load it as it is, and `make grafana` turns it into Grafana's rules.
# Each expression gives a series only while its alert holds, and never a negative value.
groups:
  - name: slabwatch-risk
    interval: 10s
    rules:
      # The recent peak keeps a crossing in sight for five minutes, even if it was undone before the next scrape.
      - alert: SlabOneBreached
        expr: >-
          max by (commodity, level, cm, tm, client)
          (slabwatch_recent_peak_slab or (slabwatch_slab and on (commodity) slabwatch_eligible == 1)) == 1
        labels: {severity: warning}
        annotations: &slab
          summary: >-
            {{ $labels.cm }}{{ if $labels.tm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client }}/{{ $labels.client }}{{ end }}
            reached slab {{ printf "%.0f" $value }} in {{ $labels.commodity }}

      - alert: SlabTwoBreached
        expr: >-
          max by (commodity, level, cm, tm, client)
          (slabwatch_recent_peak_slab or (slabwatch_slab and on (commodity) slabwatch_eligible == 1)) == 2
        labels: {severity: high}
        annotations: *slab

      - alert: HighSlabBreached
        expr: >-
          max by (commodity, level, cm, tm, client)
          (slabwatch_recent_peak_slab or (slabwatch_slab and on (commodity) slabwatch_eligible == 1)) >= 3
        labels: {severity: critical}
        annotations: *slab

      - alert: NearingSlab
        expr: >-
          max by (commodity, level, cm, tm, client) (slabwatch_nearing_slab and on (commodity) slabwatch_eligible == 1)
        for: 1m
        labels: {severity: info}
        annotations:
          summary: >-
            {{ $labels.cm }}{{ if $labels.tm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client }}/{{ $labels.client }}{{ end }}
            is near slab {{ printf "%.0f" $value }} in {{ $labels.commodity }}

      - alert: CommodityBecameEligible
        expr: >-
          max by (commodity) (slabwatch_eligible) == 1 and min by (commodity) (min_over_time(slabwatch_eligible[30m])) == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.commodity }} has become eligible for concentration margin"

      - alert: NearingLimit
        expr: max by (commodity, test, level, cm, tm, client, group) (slabwatch_limit_state) == 1
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ if $labels.group }}Group {{ $labels.group }}{{ else }}{{ $labels.cm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client }}/{{ $labels.client }}{{ end }}
            is near its {{ $labels.test }} limit in {{ $labels.commodity }}

      - alert: LimitBreached
        expr: max by (commodity, test, level, cm, tm, client, group) (slabwatch_limit_state) == 2
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ if $labels.group }}Group {{ $labels.group }}{{ else }}{{ $labels.cm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client }}/{{ $labels.client }}{{ end }}
            is over its {{ $labels.test }} limit in {{ $labels.commodity }}

      # A breach counts even if it was undone before the next scrape.
      - alert: LimitBreachedLately
        expr: max by (commodity, level) (increase(slabwatch_limit_crossings_total{state="breach"}[5m])) > 0
        labels: {severity: high}
        annotations:
          summary: >-
            A {{ $labels.level }} went over a limit in {{ $labels.commodity }} in the last 5 minutes.
            See `slabwatch limits --peaks`

      # Under mccil, where the margin itself is measured against the limit.
      - alert: PositionLimitBreached
        expr: max by (commodity, level, cm, tm, client) (slabwatch_limit_breach) == 1
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ $labels.cm }}/{{ $labels.tm }}{{ if $labels.client }}/{{ $labels.client }}{{ end }}
            is above the position limit in {{ $labels.commodity }}

      - alert: CollateralShortfall
        expr: max by (cm) (slabwatch_shortfall_rupees) > 0
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.cm }} is Rs {{ printf "%.2f" $value }} short of its block'

  - name: slabwatch-operations
    interval: 10s
    rules:
      - alert: MessagesRejected
        expr: max(increase(slabwatch_rejects_total[10m])) > 0
        labels: {severity: high}
        annotations:
          summary: Messages were rejected in the last 10 minutes. See `slabwatch rejects`

      - alert: LateMessages
        expr: max(slabwatch_late_messages) > 0
        labels: {severity: high}
        annotations:
          summary: '{{ printf "%.0f" $value }} messages came after their day closed. See `slabwatch close --revise`'

      # `for` also gives the first quotes of the morning time to arrive.
      - alert: StalePrices
        expr: >-
          min by (commodity) (slabwatch_price_age_seconds) > 600
          and on (commodity) slabwatch_market_open == 1 and on (commodity) slabwatch_eligible == 1
        for: 5m
        labels: {severity: high}
        annotations:
          summary: The prices of {{ $labels.commodity }} have stopped moving while its market is open

      - alert: BacklogGrowing
        expr: >-
          sum by (role) (slabwatch_backlog_records) > 1000
          and sum by (role) (slabwatch_backlog_records) >= sum by (role) (slabwatch_backlog_records offset 2m)
        for: 3m
        labels: {severity: high}
        annotations:
          summary: The {{ $labels.role }} backlog is {{ printf "%.0f" $value }} records, and is not shrinking

      # A transaction that its producer left open holds back too few records for BacklogGrowing.
      - alert: BacklogOld
        expr: max by (role) (slabwatch_backlog_age_seconds) > 30
        for: 20s
        labels: {severity: high}
        annotations:
          summary: A record has waited {{ printf "%.0f" $value }} s for the {{ $labels.role }}. See `slabwatch status`

      - alert: ForeignRecords
        expr: max by (topic) (increase(slabwatch_foreign_records_total[10m])) > 0
        labels: {severity: high}
        annotations:
          summary: Another program has written to the {{ $labels.topic }} topic. Its records were skipped

      - alert: DaysUnrecorded
        expr: max(slabwatch_unrecorded_days) >= 5
        labels: {severity: high}
        annotations:
          summary: Closed days are in no folder, and Kafka keeps only 30. Run `slabwatch close DATE --out DIR`

      # A console that cannot read Redis fails its scrapes too.
      - alert: ProcessDown
        expr: max by (job, instance) (up{job=~"slabwatch-.+"}) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} at {{ $labels.instance }} does not answer"

      # With service discovery a dead process is no longer a target, so `up` cannot tell.
      - alert: NoProcessAlive
        expr: >-
          max by (role) (slabwatch_live_processes) == 0
          or label_replace(absent(slabwatch_late_messages), "role", "console", "", "")
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No {{ $labels.role }} is alive

      # 8 * 3600 is 08:00 IST on the applies-to day.
      - alert: CloseMissed
        expr: time() - max(slabwatch_close_due_timestamp_seconds) > 8 * 3600
        labels: {severity: critical}
        annotations:
          summary: A business day is still not closed, and its margin is due. See `slabwatch status`
