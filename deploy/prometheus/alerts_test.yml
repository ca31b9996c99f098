# `promtool test rules deploy/prometheus/alerts_test.yml`: each alert fires, clears, and keeps quiet when it should.
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - name: a whale climbs through the slabs and leaves, and a commodity that is not eligible raises nothing
    interval: 1m
    input_series:
      - &console {series: slabwatch_late_messages, values: 0x2000}
      - series: slabwatch_slab{commodity="GOLD", level="client", cm="CM1", tm="TM1", client="A"}
        values: _ 1 2 4 stale
      - series: slabwatch_slab{commodity="ZINC", level="client", cm="CM1", tm="TM1", client="B"}
        values: _ 1 2 4 4
      - {series: 'slabwatch_eligible{commodity="GOLD"}', values: 1x4}
      - {series: 'slabwatch_eligible{commodity="ZINC"}', values: 0x4}
    alert_rule_test:
      - alertname: SlabOneBreached
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, commodity: GOLD, level: client, cm: CM1, tm: TM1, client: A}
            exp_annotations: {summary: CM1/TM1/A reached slab 1 in GOLD}
      - {alertname: SlabOneBreached, eval_time: 2m}
      - alertname: SlabTwoBreached
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: high, commodity: GOLD, level: client, cm: CM1, tm: TM1, client: A}
            exp_annotations: {summary: CM1/TM1/A reached slab 2 in GOLD}
      - {alertname: SlabTwoBreached, eval_time: 3m}
      - alertname: HighSlabBreached
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, commodity: GOLD, level: client, cm: CM1, tm: TM1, client: A}
            exp_annotations: {summary: CM1/TM1/A reached slab 4 in GOLD}
      - {alertname: HighSlabBreached, eval_time: 4m}

  - name: a member's crossing that no scrape saw, told once though two consoles report it
    interval: 1m
    input_series:
      - *console
      - series: slabwatch_recent_peak_slab{commodity="GOLD", level="clearing_member", cm="CM1", instance="one"}
        values: _ 1x4 stale
      - series: slabwatch_recent_peak_slab{commodity="GOLD", level="clearing_member", cm="CM1", instance="two"}
        values: _ 1x4 stale
    alert_rule_test:
      - alertname: SlabOneBreached
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, commodity: GOLD, level: clearing_member, cm: CM1}
            exp_annotations: {summary: CM1 reached slab 1 in GOLD}
      - {alertname: SlabOneBreached, eval_time: 6m}

  - name: nearing a slab counts only once the commodity has become eligible
    interval: 1m
    input_series:
      - *console
      - series: slabwatch_nearing_slab{commodity="ZINC", level="client", cm="CM1", tm="TM1", client="B"}
        values: 1x7 stale
      - {series: 'slabwatch_eligible{commodity="ZINC"}', values: 0x4 1x40}
      - {series: 'slabwatch_eligible{commodity="GOLD"}', values: 1x45}
    alert_rule_test:
      - {alertname: NearingSlab, eval_time: 4m}
      - alertname: NearingSlab
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: info, commodity: ZINC, level: client, cm: CM1, tm: TM1, client: B}
            exp_annotations: {summary: CM1/TM1/B is near slab 1 in ZINC}
      - {alertname: NearingSlab, eval_time: 8m}
      - alertname: CommodityBecameEligible
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, commodity: ZINC}
            exp_annotations: {summary: ZINC has become eligible for concentration margin}
      - {alertname: CommodityBecameEligible, eval_time: 36m}

  - name: a breach, a shortfall and late messages last until they are mended, and rejects for ten minutes
    interval: 1m
    input_series:
      - series: slabwatch_limit_breach{commodity="DIAMOND", level="trading_member", cm="CM1", tm="TM1"}
        values: _ 1 stale
      - {series: 'slabwatch_shortfall_rupees{cm="CM1"}', values: 0 31000.5 0}
      - {series: 'slabwatch_shortfall_rupees{cm="CM2"}', values: 0 0 0}
      - {series: slabwatch_late_messages, values: 0 3 0}
      - {series: slabwatch_rejects_total, values: 0 1x15}
    alert_rule_test:
      - alertname: PositionLimitBreached
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, commodity: DIAMOND, level: trading_member, cm: CM1, tm: TM1}
            exp_annotations: {summary: CM1/TM1 is above the position limit in DIAMOND}
      - {alertname: PositionLimitBreached, eval_time: 2m}
      - alertname: CollateralShortfall
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, cm: CM1}
            exp_annotations: {summary: CM1 is Rs 31000.50 short of its block}
      - {alertname: CollateralShortfall, eval_time: 2m}
      - alertname: LateMessages
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: high}
            exp_annotations: {summary: 3 messages came after their day closed. See `slabwatch close --revise`}
      - {alertname: LateMessages, eval_time: 2m}
      - alertname: MessagesRejected
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: high}
            exp_annotations: {summary: Messages were rejected in the last 10 minutes. See `slabwatch rejects`}
      - {alertname: MessagesRejected, eval_time: 12m}

  - name: a client is short until it pays, and only an overdue call is the member's alert
    interval: 1m
    input_series:
      - {series: slabwatch_late_messages, values: 0x9}
      - {series: 'slabwatch_client_shortfall_rupees{cm="CM1", tm="TM1", client="A"}', values: _ 20000.5 stale}
      - {series: 'slabwatch_client_calls{cm="CM1", tm="TM1", state="due"}', values: 1x9}
      - {series: 'slabwatch_client_calls{cm="CM1", tm="TM1", state="overdue"}', values: 0 0 2 0x6}
    alert_rule_test:
      - alertname: ClientShortfall
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, cm: CM1, tm: TM1, client: A}
            exp_annotations: {summary: CM1/TM1/A is Rs 20000.50 short of its margin. See `slabwatch calls`}
      - {alertname: ClientShortfall, eval_time: 3m}
      - {alertname: CallsOverdue, eval_time: 1m}
      - alertname: CallsOverdue
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: high, cm: CM1, tm: TM1}
            exp_annotations:
              summary: Clients of CM1/TM1 did not pay in time for one of the last six closes. See `slabwatch calls`
      - {alertname: CallsOverdue, eval_time: 4m}

  - name: tonight's shortfall, a silent watcher and a night that is held up
    interval: 1m
    input_series:
      - {series: slabwatch_late_messages, values: 0x9}
      - {series: 'slabwatch_live_shortfall_rupees{cm="CM1"}', values: 0 180000000 0x7}
      - {series: slabwatch_watcher_up, values: 1 0 1x7}
      - {series: slabwatch_watcher_problems, values: 0x9}
      - {series: slabwatch_watcher_held_up_days, values: 0 1x3 0x4}
    alert_rule_test:
      - alertname: TonightsShortfall
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: high, cm: CM1}
            exp_annotations: {summary: CM1 would be Rs 180000000.00 short if the day closed now}
      - {alertname: TonightsShortfall, eval_time: 3m}
      - alertname: WatcherDown
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The watcher is silent, so no file is taken and no day is closed"}
      - {alertname: WatcherDown, eval_time: 3m}
      - alertname: WatcherHeldUp
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: high}
            exp_annotations:
              summary: A day is refused or overdue, or the watcher cannot reach something. See `slabwatch status`
      - {alertname: WatcherHeldUp, eval_time: 6m}

  - name: a limit is neared, breached and left, and a breach between two scrapes is told too
    interval: 1m
    input_series:
      - *console
      - series: slabwatch_limit_state{commodity="GOLD", test="futures", level="group", group="SHAH"}
        values: 0 1 2 stale
      - series: slabwatch_limit_state{commodity="KAPAS", test="near_month", level="client", cm="CM1", tm="TM1", client="A"}
        values: _ _ 1 stale
      - {series: 'slabwatch_limit_crossings_total{commodity="ZINC", level="client", state="breach"}', values: 0 1x10}
    alert_rule_test:
      - {alertname: NearingLimit, eval_time: 0m}
      - alertname: NearingLimit
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, commodity: KAPAS, test: near_month, level: client, cm: CM1, tm: TM1, client: A}
            exp_annotations: {summary: CM1/TM1/A is near its near_month limit in KAPAS}
      - {alertname: LimitBreached, eval_time: 1m}
      - alertname: LimitBreached
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, commodity: GOLD, test: futures, level: group, group: SHAH}
            exp_annotations: {summary: Group SHAH is over its futures limit in GOLD}
      - {alertname: LimitBreached, eval_time: 3m}
      - {alertname: NearingLimit, eval_time: 3m}
      - alertname: LimitBreachedLately
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: high, commodity: ZINC, level: client}
            exp_annotations: {summary: A client went over a limit in ZINC in the last 5 minutes. See `slabwatch limits --peaks`}
      - {alertname: LimitBreachedLately, eval_time: 7m}

  - name: old prices are stale only in market hours
    interval: 1m
    input_series:
      - *console
      - {series: 'slabwatch_price_age_seconds{commodity="GOLD"}', values: 30000+60x19 2}
      - {series: 'slabwatch_market_open{commodity="GOLD"}', values: 0x9 1x10}
      - {series: 'slabwatch_eligible{commodity="GOLD"}', values: 1x20}
    alert_rule_test:
      - {alertname: StalePrices, eval_time: 9m}
      - {alertname: StalePrices, eval_time: 12m}
      - alertname: StalePrices
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: high, commodity: GOLD}
            exp_annotations: {summary: The prices of GOLD have stopped moving while its market is open}
      - {alertname: StalePrices, eval_time: 20m}

  - name: a large backlog is no alarm while it shrinks
    interval: 1m
    input_series:
      - *console
      - {series: 'slabwatch_backlog_records{role="router"}', values: 0+2000x6 9000-1000x4}
    alert_rule_test:
      - alertname: BacklogGrowing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: high, role: router}
            exp_annotations: {summary: "The router backlog is 12000 records, and is not shrinking"}
      - {alertname: BacklogGrowing, eval_time: 8m}

  - name: an open transaction holds back a few records, and is then aborted
    interval: 1m
    input_series:
      - *console
      - {series: 'slabwatch_backlog_age_seconds{role="router"}', values: 0 60 120 0}
      - {series: 'slabwatch_backlog_age_seconds{role="books"}', values: 1 12 2 0}
    alert_rule_test:
      - alertname: BacklogOld
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: high, role: router}
            exp_annotations: {summary: "A record has waited 120 s for the router. See `slabwatch status`"}
      - {alertname: BacklogOld, eval_time: 3m}

  - name: five days close with no folder, and are then written to one
    interval: 1m
    input_series:
      - *console
      - {series: slabwatch_unrecorded_closes, values: 4 5 0}
    alert_rule_test:
      - {alertname: DaysUnrecorded, eval_time: 0m}
      - alertname: DaysUnrecorded
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: high}
            exp_annotations:
              summary: Closed days are in no folder, and Kafka keeps only 30. Run `slabwatch close DATE --out DIR`
      - {alertname: DaysUnrecorded, eval_time: 2m}

  - name: another program writes one record to the journal
    interval: 1m
    input_series:
      - *console
      - {series: 'slabwatch_foreign_records_total{topic="journal"}', values: 0 0 1x15}
      - {series: 'slabwatch_foreign_records_total{topic="rules"}', values: 0x17}
    alert_rule_test:
      - alertname: ForeignRecords
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: high, topic: journal}
            exp_annotations: {summary: Another program has written to the journal topic. Its records were skipped}
      - {alertname: ForeignRecords, eval_time: 14m}

  - name: the only worker dies and comes back, and then the console
    interval: 1m
    input_series:
      - {series: 'up{job="slabwatch-worker", instance="worker-1:9100"}', values: 1 0 0 1x5}
      - {series: 'up{job="another"}', values: 0x8}
      - {series: 'slabwatch_live_processes{role="worker"}', values: 1 0 0 1 stale _ 1}
      - {series: slabwatch_late_messages, values: 0 0 0 0 stale _ 0}
    alert_rule_test:
      - alertname: ProcessDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, job: slabwatch-worker, instance: "worker-1:9100"}
            exp_annotations: {summary: "slabwatch-worker at worker-1:9100 does not answer"}
      - {alertname: ProcessDown, eval_time: 3m}
      - alertname: NoProcessAlive
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, role: worker}
            exp_annotations: {summary: No worker is alive}
      - {alertname: NoProcessAlive, eval_time: 3m}
      - alertname: NoProcessAlive
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, role: console}
            exp_annotations: {summary: No console is alive}
      - {alertname: NoProcessAlive, eval_time: 6m}

  # The clock starts at 0, so this applies-to day began 7 hours 55 minutes before the test.
  - name: a close is missed at 08:00 on the applies-to day
    interval: 1m
    input_series:
      - *console
      - {series: slabwatch_close_due_timestamp_seconds, values: -28500x7 57900}
    alert_rule_test:
      - {alertname: CloseMissed, eval_time: 4m}
      - alertname: CloseMissed
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "A business day is still not closed, and its margin is due. See `slabwatch status`"}
      - {alertname: CloseMissed, eval_time: 8m}

  - name: what stood when the console went down stands until it is back, and while Redis is being rebuilt
    interval: 1m
    input_series:
      - {series: slabwatch_late_messages, values: 0 0 stale _x19 0x9}
      - {series: slabwatch_tables_whole, values: 1 1 stale _x19 0 0 0 1x6}
      - {series: 'slabwatch_shortfall_rupees{cm="CM1"}', values: 5 5 stale}
      - {series: 'slabwatch_shortfall_rupees{cm="CM2"}', values: 5 0 stale}
    alert_rule_test:
      - alertname: FiguresUnknown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: high}
            exp_annotations:
              summary: The figures cannot be read, or are behind. Alerts about them stand as they last were
      - &held
        alertname: CollateralShortfall
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, cm: CM1}
            exp_annotations: {summary: CM1 was last seen short of its block}
      - {<<: *held, eval_time: 21m}
      - {<<: *held, eval_time: 24m}
      - {alertname: CollateralShortfall, eval_time: 26m}
      - {alertname: FiguresUnknown, eval_time: 26m}
