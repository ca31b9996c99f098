# The one source of the alerts. Prometheus loads it as it is, and `make grafana` turns it into Grafana's rules.
# Each expression gives a series only while its alert holds, and never a negative value.
# An outage is no good news. So those on the console's figures end by giving their own standing alerts again, with a
# value of 0, while the figures are unknown.
groups:
  - name: slabwatch-risk
    interval: 10s
    rules:
      # It must stay first. From when it is pending, the rules below keep what they had.
      - alert: FiguresUnknown
        expr: >-
          max(absent(slabwatch_late_messages) or absent(slabwatch_late_messages offset 30s)
          or min_over_time(slabwatch_tables_whole[30s]) == 0 or slabwatch_backlog_age_seconds{role!="blocker"} > 30)
        for: 1m
        labels: {severity: high}
        annotations:
          summary: The figures cannot be read, or are behind. Alerts about them stand as they last were

      # The recent peak keeps a crossing in sight for five minutes, even if it was undone before the next scrape.
      - alert: SlabOneBreached
        expr: >-
          max by (commodity, level, cm, tm, client)
          (slabwatch_recent_peak_slab or (slabwatch_slab and on (commodity) slabwatch_eligible == 1)) == 1
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="SlabOneBreached", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: warning}
        annotations: &slab
          summary: >-
            {{ $labels.cm }}{{ if $labels.tm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client }}/{{ $labels.client }}{{ end }}
            {{ if $value }}reached slab {{ printf "%.0f" $value }}{{ else }}was last seen in a slab{{ end }}
            in {{ $labels.commodity }}

      - alert: SlabTwoBreached
        expr: >-
          max by (commodity, level, cm, tm, client)
          (slabwatch_recent_peak_slab or (slabwatch_slab and on (commodity) slabwatch_eligible == 1)) == 2
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="SlabTwoBreached", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: high}
        annotations: *slab

      - alert: HighSlabBreached
        expr: >-
          max by (commodity, level, cm, tm, client)
          (slabwatch_recent_peak_slab or (slabwatch_slab and on (commodity) slabwatch_eligible == 1)) >= 3
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="HighSlabBreached", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: critical}
        annotations: *slab

      - alert: NearingSlab
        expr: >-
          max by (commodity, level, cm, tm, client) (slabwatch_nearing_slab and on (commodity) slabwatch_eligible == 1)
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="NearingSlab", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        for: 1m
        labels: {severity: info}
        annotations:
          summary: >-
            {{ $labels.cm }}{{ if $labels.tm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client }}/{{ $labels.client }}{{ end }}
            is near {{ if $value }}slab {{ printf "%.0f" $value }}{{ else }}a slab{{ end }} in {{ $labels.commodity }}

      - alert: CommodityBecameEligible
        expr: >-
          max by (commodity) (slabwatch_eligible) == 1 and min by (commodity) (min_over_time(slabwatch_eligible[30m])) == 0
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="CommodityBecameEligible", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.commodity }} has become eligible for concentration margin"

      - alert: NearingLimit
        expr: >-
          max by (commodity, test, level, cm, tm, client, group) (slabwatch_limit_state) == 1
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="NearingLimit", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ if $labels.group }}Group {{ $labels.group }}{{ else }}{{ $labels.cm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client }}/{{ $labels.client }}{{ end }}
            is near its {{ $labels.test }} limit in {{ $labels.commodity }}

      - alert: LimitBreached
        expr: >-
          max by (commodity, test, level, cm, tm, client, group) (slabwatch_limit_state) == 2
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="LimitBreached", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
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
        expr: >-
          max by (commodity, level, cm, tm, client) (slabwatch_limit_breach) == 1
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="PositionLimitBreached", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ $labels.cm }}/{{ $labels.tm }}{{ if $labels.client }}/{{ $labels.client }}{{ end }}
            is above the position limit in {{ $labels.commodity }}

      - alert: CollateralShortfall
        expr: >-
          max by (cm) (slabwatch_shortfall_rupees) > 0
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="CollateralShortfall", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ $labels.cm }} {{ if $value }}is Rs {{ printf "%.2f" $value }}{{ else }}was last seen{{ end }}
            short of its block

      - alert: TonightsShortfall
        expr: >-
          max by (cm) (slabwatch_live_shortfall_rupees) > 0
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="TonightsShortfall", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: high}
        annotations:
          summary: >-
            {{ $labels.cm }} would be {{ if $value }}Rs {{ printf "%.2f" $value }} {{ end }}short if the day closed now

      - alert: ClientShortfall
        expr: >-
          max by (cm, tm, client) (slabwatch_client_shortfall_rupees) > 0
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="ClientShortfall", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $labels.cm }}/{{ $labels.tm }}/{{ $labels.client }}
            {{ if $value }}is Rs {{ printf "%.2f" $value }}{{ else }}was last seen{{ end }}
            short of its margin. See `slabwatch calls`

      - alert: CallsOverdue
        expr: >-
          max by (cm, tm) (slabwatch_client_calls{state="overdue"}) > 0
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="CallsOverdue", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: high}
        annotations:
          summary: >-
            Clients of {{ $labels.cm }}/{{ $labels.tm }} did not pay in time for one of the last six closes.
            See `slabwatch calls`

      - alert: LateMessages
        expr: >-
          max(slabwatch_late_messages) > 0
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="LateMessages", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: high}
        annotations:
          summary: >-
            {{ if $value }}{{ printf "%.0f" $value }}{{ else }}Some{{ end }} messages came after their day closed.
            See `slabwatch close --revise`

      # `for` also gives the first quotes of the morning time to arrive.
      - alert: StalePrices
        expr: >-
          min by (commodity) (slabwatch_price_age_seconds) > 600
          and on (commodity) slabwatch_market_open == 1 and on (commodity) slabwatch_eligible == 1
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="StalePrices", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        for: 5m
        labels: {severity: high}
        annotations:
          summary: The prices of {{ $labels.commodity }} have stopped moving while its market is open

      # A transaction that its producer left open holds back too few records for BacklogGrowing.
      - alert: BacklogOld
        expr: >-
          max by (role) (slabwatch_backlog_age_seconds) > 30
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="BacklogOld", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        for: 20s
        labels: {severity: high}
        annotations:
          summary: >-
            A record has waited {{ if $value }}{{ printf "%.0f" $value }} s{{ else }}long{{ end }}
            for the {{ $labels.role }}. See `slabwatch status`

      - alert: DaysUnrecorded
        expr: >-
          max(slabwatch_unrecorded_closes) >= 5
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="DaysUnrecorded", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: high}
        annotations:
          summary: Closed days are in no folder, and Kafka keeps only 30. Run `slabwatch close DATE --out DIR`

      - alert: WatcherDown
        expr: >-
          max(slabwatch_watcher_up) == 0
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="WatcherDown", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: critical}
        annotations:
          summary: The watcher is silent, so no file is taken and no day is closed

      - alert: WatcherHeldUp
        expr: >-
          max(slabwatch_watcher_held_up_days) + max(slabwatch_watcher_problems) > 0
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="WatcherHeldUp", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        for: 2m
        labels: {severity: high}
        annotations:
          summary: A day is refused or overdue, or the watcher cannot reach something. See `slabwatch status`

      # 8 * 3600 is 08:00 IST on the applies-to day.
      - alert: CloseMissed
        expr: >-
          time() - max(slabwatch_close_due_timestamp_seconds) > 8 * 3600
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="CloseMissed", alertstate="firing"})
          and on () ALERTS{alertname="FiguresUnknown"}
        labels: {severity: critical}
        annotations:
          summary: A business day is still not closed, and its margin is due. See `slabwatch status`

  - name: slabwatch-operations
    interval: 10s
    rules:
      - alert: MessagesRejected
        expr: max(increase(slabwatch_rejects_total[10m])) > 0
        labels: {severity: high}
        annotations:
          summary: Messages were rejected in the last 10 minutes. See `slabwatch rejects`

      - alert: BacklogGrowing
        expr: >-
          sum by (role) (slabwatch_backlog_records) > 1000
          and sum by (role) (slabwatch_backlog_records) >= sum by (role) (slabwatch_backlog_records offset 2m)
        for: 3m
        labels: {severity: high}
        annotations:
          summary: The {{ $labels.role }} backlog is {{ printf "%.0f" $value }} records, and is not shrinking

      - alert: ForeignRecords
        expr: max by (topic) (increase(slabwatch_foreign_records_total[10m])) > 0
        labels: {severity: high}
        annotations:
          summary: Another program has written to the {{ $labels.topic }} topic. Its records were skipped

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
