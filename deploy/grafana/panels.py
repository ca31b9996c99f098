"""The two dashboards. Business figures are taken with `max`, so that a second console doubles nothing."""

from typing import Any

from grafana_foundation_sdk.builders import bargauge, common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.models.common import BigValueGraphMode, DataSourceRef, VizOrientation
from grafana_foundation_sdk.models.dashboard import (
    DataTransformerConfig,
    DynamicConfigValue,
    Threshold,
    ThresholdsMode,
)
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

DATASOURCE = DataSourceRef(type_val="prometheus", uid="slabwatch-prometheus")
RUPEES = "currencyINR"
_ENTITY = "commodity, level, cm, tm, client"
_HOLDER = "commodity, test, level, cm, tm, client, group"
_CHARGED = "and on (commodity) slabwatch_eligible == 1"


def risk() -> dashboard.Dashboard:
    margin = "max by (commodity) (slabwatch_margin_rupees)"
    shortfall = "max by (cm) (slabwatch_shortfall_rupees)"
    used = 'max by (commodity) (slabwatch_threshold_ratio{test="%s"})'
    calls = 'max by (cm, tm) (slabwatch_client_calls{state="%s"})'
    return _dashboard(
        "risk",
        _figure("Live margin", f"sum({margin})", RUPEES),
        _figure("Blocked at the last close", "sum(max by (cm) (slabwatch_block_rupees))", RUPEES),
        _figure("Shortfall", f"sum({shortfall})", RUPEES, red_from=0.01),
        _figure("Eligible commodities", "sum(max by (commodity) (slabwatch_eligible))"),
        _figure("Entities charged", f"count(max by ({_ENTITY}) (slabwatch_slab {_CHARGED})) or vector(0)"),
        _figure("Last close", "max(slabwatch_last_close_timestamp_seconds) * 1000", "time:D MMM YYYY"),
        _table(
            "Above slab 0, in eligible commodities",
            Amount=(f"max by ({_ENTITY}) (slabwatch_amount_rupees {_CHARGED})", RUPEES),
            Slab=(f"max by ({_ENTITY}) (slabwatch_slab {_CHARGED})", "none"),
            Share=(f"max by ({_ENTITY}) (slabwatch_share_ratio and slabwatch_slab {_CHARGED})", "percentunit"),
        ),
        _table(
            "Blocks against collateral",
            Shortfall=(shortfall, RUPEES),
            Block=("max by (cm) (slabwatch_block_rupees)", RUPEES),
            Collateral=("max by (cm) (slabwatch_collateral_rupees)", RUPEES),
        ),
        _table(
            "Tonight's blocks, if the day closed now",
            Shortfall=("max by (cm) (slabwatch_live_shortfall_rupees)", RUPEES),
            Block=("max by (cm) (slabwatch_live_block_rupees)", RUPEES),
        ),
        _table(
            "Clients' calls of the last six closes",
            Overdue=(calls % "overdue", "none"),
            Due=(calls % "due", "none"),
            Penalty=("max by (cm, tm) (slabwatch_client_penalty_rupees)", RUPEES),
        ),
        _table(
            "Clients who are short at the last close",
            Shortfall=("max by (cm, tm, client) (slabwatch_client_shortfall_rupees)", RUPEES),
        ),
        _table(
            "Position limits, from 80% used", Used=(f"max by ({_HOLDER}) (slabwatch_limit_used_ratio)", "percentunit")
        ),
        _chart(
            "Limits neared or breached in 5 minutes",
            "sum by (state) (max by (commodity, level, state) (increase(slabwatch_limit_crossings_total[5m])))",
            "{{state}}",
        ),
        _chart("Live margin by commodity", f"{margin} > 0", "{{commodity}}", RUPEES),
        _chart(
            "Shares of the largest clients",
            f'topk(10, max by ({_ENTITY}) (slabwatch_share_ratio{{level="client"}}))',
            "{{commodity}} {{cm}}/{{tm}}/{{client}}",
            "percentunit",
        ),
        _bars("OI against its threshold", used % "threshold"),
        _bars("OI against 5% of the exchange", used % "exchange_share"),
        _table("Nearing a slab", Slab=(f"max by ({_ENTITY}) (slabwatch_nearing_slab {_CHARGED})", "none")),
        _table("Crossed up in the last 5 minutes", Slab=(f"max by ({_ENTITY}) (slabwatch_recent_peak_slab)", "none")),
        _chart(
            "Upward crossings in 5 minutes",
            "sum by (slab) (max by (commodity, level, slab) (increase(slabwatch_crossings_total[5m])))",
            "slab {{slab}}",
        ),
        _chart("Market OI", "max by (commodity) (slabwatch_open_interest_rupees)", "{{commodity}}", RUPEES),
    )


def operations() -> dashboard.Dashboard:
    alive = 'max(slabwatch_live_processes{role="%s"})'
    delay = "histogram_quantile(%s, sum by (le) (rate(slabwatch_event_delay_seconds_bucket[1m])))"
    return _dashboard(
        "operations",
        _figure("Workers", alive % "worker").thresholds(_colours("red", 1, "green")),
        _figure("Blockers", alive % "blocker").thresholds(_colours("red", 1, "green")),
        _figure("Backlog", "sum(slabwatch_backlog_records)", red_from=1000),
        _figure("Rejects in 24 hours", "round(max(increase(slabwatch_rejects_total[24h])))", red_from=1),
        _figure("Late messages", "max(slabwatch_late_messages)", red_from=1),
        _figure("Next close applies to", "max(slabwatch_close_due_timestamp_seconds) * 1000", "time:D MMM YYYY"),
        _chart("Messages in", "sum by (topic) (rate(slabwatch_routed_messages_total[1m]))", "{{topic}}", "cps"),
        _chart("Messages out", "sum by (topic) (rate(slabwatch_published_messages_total[1m]))", "{{topic}}", "cps"),
        _chart("From trade to event", delay % 0.99, "99th percentile", "s").with_target(
            _query(delay % 0.5, "B").legend_format("median")
        ),
        _chart("Backlog", "sum by (role) (slabwatch_backlog_records)", "{{role}}"),
        _chart("Age of the backlog", "max by (role) (slabwatch_backlog_age_seconds)", "{{role}}", "s"),
        _chart("Foreign records", "max by (topic) (slabwatch_foreign_records_total)", "{{topic}}"),
        _chart("Commits", "sum by (role, outcome) (rate(slabwatch_commits_total[1m]))", "{{role}} {{outcome}}", "cps"),
        _chart("Rebuilds in an hour", "sum by (role) (increase(slabwatch_rebuilds_total[1h]))", "{{role}}"),
        _chart("Partitions owned", "sum by (instance, role) (slabwatch_owned_partitions)", "{{instance}} {{role}}"),
        _chart("Age of prices", "min by (commodity) (slabwatch_price_age_seconds)", "{{commodity}}", "s"),
        _chart("Rejects", "max(rate(slabwatch_rejects_total[1m]))", "rejects", "cps"),
        _chart("Processes that answer", 'up{job=~"slabwatch-.+"}', "{{instance}}"),
    )


def _dashboard(name: str, *panels: Any) -> dashboard.Dashboard:
    board = dashboard.Dashboard(f"slabwatch: {name}").uid(f"slabwatch-{name}").tags(["slabwatch"])
    for panel in panels:
        board.with_panel(panel.datasource(DATASOURCE))
    return board.timezone("Asia/Kolkata").refresh("5s").time("now-3h", "now")


def _query(expression: str, name: str = "A") -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(DATASOURCE).ref_id(name).expr(expression)


def _colours(below: str, bound: float | None = None, above: str = "red") -> dashboard.ThresholdsConfig:
    steps = [Threshold(None, below), *([Threshold(bound, above)] if bound else [])]
    return dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps)


def _latest() -> common.ReduceDataOptions:
    return common.ReduceDataOptions().calcs(["lastNotNull"])


def _figure(title: str, expression: str, unit: str = "none", red_from: float | None = None) -> stat.Panel:
    panel = stat.Panel().title(title).span(4).height(4).unit(unit).thresholds(_colours("text", red_from))
    return panel.graph_mode(BigValueGraphMode.NONE).reduce_options(_latest()).with_target(_query(expression).instant())


def _chart(title: str, expression: str, legend: str, unit: str = "none") -> timeseries.Panel:
    panel = timeseries.Panel().title(title).span(12).height(8).unit(unit).min(0)
    return panel.with_target(_query(expression).range().legend_format(legend))


def _bars(title: str, expression: str) -> bargauge.Panel:
    panel = bargauge.Panel().title(title).span(12).height(8).unit("percentunit").min(0).max(1.5)
    panel.orientation(VizOrientation.HORIZONTAL).reduce_options(_latest()).thresholds(_colours("green", 1, "orange"))
    return panel.with_target(_query(expression).instant().legend_format("{{commodity}}"))


def _table(title: str, **columns: tuple[str, str]) -> table.Panel:
    """Each column is an expression and a unit. Rows are joined on their labels, and sorted by the first column."""
    panel = table.Panel().title(title).span(12).height(10)
    for heading, (expression, unit) in columns.items():
        panel.with_target(_query(expression, heading).instant().format(PromQueryFormat.TABLE))
        panel.override_by_name(heading, [DynamicConfigValue("unit", unit)])
    # Grafana calls the column "Value" if there is one query, and "Value #name" otherwise.
    names = {"Value": next(iter(columns)), **{f"Value #{heading}": heading for heading in columns}}
    panel.with_transformation(DataTransformerConfig("merge", options={}))
    panel.with_transformation(
        DataTransformerConfig("organize", options={"excludeByName": {"Time": True}, "renameByName": names})
    )
    return panel.sort_by([common.TableSortByFieldState().display_name(names["Value"]).desc(True)])
