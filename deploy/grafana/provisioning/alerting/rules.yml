# Written by `make grafana` from deploy/prometheus/alerts.yml. Change that file, not this one.
apiVersion: 1
groups:
- orgId: 1
  folder: slabwatch
  name: slabwatch-risk
  interval: 10s
  rules:
  - uid: slabwatch-figures-unknown
    title: FiguresUnknown
    condition: B
    for: 1m
    noDataState: OK
    execErrState: Error
    labels:
      severity: high
    annotations:
      summary: The figures cannot be read, or are behind. Alerts about them stand as they last were
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max(absent(slabwatch_late_messages) or absent(slabwatch_late_messages offset 30s) or min_over_time(slabwatch_tables_whole[30s])
          == 0 or slabwatch_backlog_age_seconds{role!="blocker"} > 30)
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-slab-one-breached
    title: SlabOneBreached
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.cm }}{{ if $labels.tm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client }}/{{ $labels.client }}{{
        end }} {{ if $values.A.Value }}reached slab {{ printf "%.0f" $values.A.Value }}{{ else }}was last seen in a slab{{
        end }} in {{ $labels.commodity }}'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (commodity, level, cm, tm, client) (slabwatch_recent_peak_slab or (slabwatch_slab and on (commodity)
          slabwatch_eligible == 1)) == 1 or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="SlabOneBreached",
          alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-slab-two-breached
    title: SlabTwoBreached
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: high
    annotations:
      summary: '{{ $labels.cm }}{{ if $labels.tm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client }}/{{ $labels.client }}{{
        end }} {{ if $values.A.Value }}reached slab {{ printf "%.0f" $values.A.Value }}{{ else }}was last seen in a slab{{
        end }} in {{ $labels.commodity }}'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (commodity, level, cm, tm, client) (slabwatch_recent_peak_slab or (slabwatch_slab and on (commodity)
          slabwatch_eligible == 1)) == 2 or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="SlabTwoBreached",
          alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-high-slab-breached
    title: HighSlabBreached
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: critical
    annotations:
      summary: '{{ $labels.cm }}{{ if $labels.tm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client }}/{{ $labels.client }}{{
        end }} {{ if $values.A.Value }}reached slab {{ printf "%.0f" $values.A.Value }}{{ else }}was last seen in a slab{{
        end }} in {{ $labels.commodity }}'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (commodity, level, cm, tm, client) (slabwatch_recent_peak_slab or (slabwatch_slab and on (commodity)
          slabwatch_eligible == 1)) >= 3 or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="HighSlabBreached",
          alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-nearing-slab
    title: NearingSlab
    condition: B
    for: 1m
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: info
    annotations:
      summary: '{{ $labels.cm }}{{ if $labels.tm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client }}/{{ $labels.client }}{{
        end }} is near {{ if $values.A.Value }}slab {{ printf "%.0f" $values.A.Value }}{{ else }}a slab{{ end }} in {{ $labels.commodity
        }}'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (commodity, level, cm, tm, client) (slabwatch_nearing_slab and on (commodity) slabwatch_eligible == 1)
          or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="NearingSlab", alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-commodity-became-eligible
    title: CommodityBecameEligible
    condition: B
    for: 1m
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.commodity }} has become eligible for concentration margin'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (commodity) (slabwatch_eligible) == 1 and min by (commodity) (min_over_time(slabwatch_eligible[30m]))
          == 0 or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="CommodityBecameEligible", alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-nearing-limit
    title: NearingLimit
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: '{{ if $labels.group }}Group {{ $labels.group }}{{ else }}{{ $labels.cm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client
        }}/{{ $labels.client }}{{ end }} is near its {{ $labels.test }} limit in {{ $labels.commodity }}'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (commodity, test, level, cm, tm, client, group) (slabwatch_limit_state) == 1 or 0 * max without (alertname,
          alertstate, severity) (ALERTS{alertname="NearingLimit", alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-limit-breached
    title: LimitBreached
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: critical
    annotations:
      summary: '{{ if $labels.group }}Group {{ $labels.group }}{{ else }}{{ $labels.cm }}/{{ $labels.tm }}{{ end }}{{ if $labels.client
        }}/{{ $labels.client }}{{ end }} is over its {{ $labels.test }} limit in {{ $labels.commodity }}'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (commodity, test, level, cm, tm, client, group) (slabwatch_limit_state) == 2 or 0 * max without (alertname,
          alertstate, severity) (ALERTS{alertname="LimitBreached", alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-limit-breached-lately
    title: LimitBreachedLately
    condition: B
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: high
    annotations:
      summary: A {{ $labels.level }} went over a limit in {{ $labels.commodity }} in the last 5 minutes. See `slabwatch limits
        --peaks`
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (commodity, level) (increase(slabwatch_limit_crossings_total{state="breach"}[5m])) > 0
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-position-limit-breached
    title: PositionLimitBreached
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: critical
    annotations:
      summary: '{{ $labels.cm }}/{{ $labels.tm }}{{ if $labels.client }}/{{ $labels.client }}{{ end }} is above the position
        limit in {{ $labels.commodity }}'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (commodity, level, cm, tm, client) (slabwatch_limit_breach) == 1 or 0 * max without (alertname, alertstate,
          severity) (ALERTS{alertname="PositionLimitBreached", alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-collateral-shortfall
    title: CollateralShortfall
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: critical
    annotations:
      summary: '{{ $labels.cm }} {{ if $values.A.Value }}is Rs {{ printf "%.2f" $values.A.Value }}{{ else }}was last seen{{
        end }} short of its block'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (cm) (slabwatch_shortfall_rupees) > 0 or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="CollateralShortfall",
          alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-tonights-shortfall
    title: TonightsShortfall
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: high
    annotations:
      summary: '{{ $labels.cm }} would be {{ if $values.A.Value }}Rs {{ printf "%.2f" $values.A.Value }} {{ end }}short if
        the day closed now'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (cm) (slabwatch_live_shortfall_rupees) > 0 or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="TonightsShortfall",
          alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-client-shortfall
    title: ClientShortfall
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.cm }}/{{ $labels.tm }}/{{ $labels.client }} {{ if $values.A.Value }}is Rs {{ printf "%.2f" $values.A.Value
        }}{{ else }}was last seen{{ end }} short of its margin. See `slabwatch calls`'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (cm, tm, client) (slabwatch_client_shortfall_rupees) > 0 or 0 * max without (alertname, alertstate, severity)
          (ALERTS{alertname="ClientShortfall", alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-calls-overdue
    title: CallsOverdue
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: high
    annotations:
      summary: Clients of {{ $labels.cm }}/{{ $labels.tm }} did not pay in time for one of the last six closes. See `slabwatch
        calls`
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (cm, tm) (slabwatch_client_calls{state="overdue"}) > 0 or 0 * max without (alertname, alertstate, severity)
          (ALERTS{alertname="CallsOverdue", alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-late-messages
    title: LateMessages
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: high
    annotations:
      summary: '{{ if $values.A.Value }}{{ printf "%.0f" $values.A.Value }}{{ else }}Some{{ end }} messages came after their
        day closed. See `slabwatch close --revise`'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max(slabwatch_late_messages) > 0 or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="LateMessages",
          alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-stale-prices
    title: StalePrices
    condition: B
    for: 5m
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: high
    annotations:
      summary: The prices of {{ $labels.commodity }} have stopped moving while its market is open
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: min by (commodity) (slabwatch_price_age_seconds) > 600 and on (commodity) slabwatch_market_open == 1 and on
          (commodity) slabwatch_eligible == 1 or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="StalePrices",
          alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-backlog-old
    title: BacklogOld
    condition: B
    for: 20s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: high
    annotations:
      summary: A record has waited {{ if $values.A.Value }}{{ printf "%.0f" $values.A.Value }} s{{ else }}long{{ end }} for
        the {{ $labels.role }}. See `slabwatch status`
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (role) (slabwatch_backlog_age_seconds) > 30 or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="BacklogOld",
          alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-days-unrecorded
    title: DaysUnrecorded
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: high
    annotations:
      summary: Closed days are in no folder, and Kafka keeps only 30. Run `slabwatch close DATE --out DIR`
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max(slabwatch_unrecorded_closes) >= 5 or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="DaysUnrecorded",
          alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-watcher-down
    title: WatcherDown
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: critical
    annotations:
      summary: The watcher is silent, so no file is taken and no day is closed
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max(slabwatch_watcher_up) == 0 or 0 * max without (alertname, alertstate, severity) (ALERTS{alertname="WatcherDown",
          alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-watcher-held-up
    title: WatcherHeldUp
    condition: B
    for: 2m
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: high
    annotations:
      summary: A day is refused or overdue, or the watcher cannot reach something. See `slabwatch status`
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max(slabwatch_watcher_held_up_days) + max(slabwatch_watcher_problems) > 0 or 0 * max without (alertname, alertstate,
          severity) (ALERTS{alertname="WatcherHeldUp", alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-close-missed
    title: CloseMissed
    condition: B
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: critical
    annotations:
      summary: A business day is still not closed, and its margin is due. See `slabwatch status`
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: time() - max(slabwatch_close_due_timestamp_seconds) > 8 * 3600 or 0 * max without (alertname, alertstate, severity)
          (ALERTS{alertname="CloseMissed", alertstate="firing"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
- orgId: 1
  folder: slabwatch
  name: slabwatch-operations
  interval: 10s
  rules:
  - uid: slabwatch-messages-rejected
    title: MessagesRejected
    condition: B
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: high
    annotations:
      summary: Messages were rejected in the last 10 minutes. See `slabwatch rejects`
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max(increase(slabwatch_rejects_total[10m])) > 0
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-backlog-growing
    title: BacklogGrowing
    condition: B
    for: 3m
    noDataState: OK
    execErrState: Error
    labels:
      severity: high
    annotations:
      summary: The {{ $labels.role }} backlog is {{ printf "%.0f" $values.A.Value }} records, and is not shrinking
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: sum by (role) (slabwatch_backlog_records) > 1000 and sum by (role) (slabwatch_backlog_records) >= sum by (role)
          (slabwatch_backlog_records offset 2m)
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-foreign-records
    title: ForeignRecords
    condition: B
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: high
    annotations:
      summary: Another program has written to the {{ $labels.topic }} topic. Its records were skipped
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (topic) (increase(slabwatch_foreign_records_total[10m])) > 0
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-process-down
    title: ProcessDown
    condition: B
    for: 1m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: '{{ $labels.job }} at {{ $labels.instance }} does not answer'
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (job, instance) (up{job=~"slabwatch-.+"}) == 0
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
  - uid: slabwatch-no-process-alive
    title: NoProcessAlive
    condition: B
    for: 1m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: No {{ $labels.role }} is alive
    notification_settings:
      receiver: slabwatch risk desk
      group_by:
      - grafana_folder
      - alertname
      - commodity
      group_wait: 10s
      group_interval: 1m
    data:
    - refId: A
      datasourceUid: slabwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (role) (slabwatch_live_processes) == 0 or label_replace(absent(slabwatch_late_messages), "role", "console",
          "", "")
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - -1
deleteRules: []
