"""The types of the desk's answers, with their words and exports. Commands and routes display these."""
# ruff: noqa: F401

from slabwatch.desk.call_words import calls_csv, calls_headline, calls_steps
from slabwatch.desk.calls import Call, Calls, CallState
from slabwatch.desk.circular_words import changes_step, circular_steps
from slabwatch.desk.expiry.devolvement import Devolvement
from slabwatch.desk.explain.export import sharing_csv
from slabwatch.desk.explain.narrative import why_eligible
from slabwatch.desk.explain.shares import SHARING_IS_OURS
from slabwatch.desk.forecast.assumptions import DEFAULT_DAYS, MOST_DAYS, Expiring
from slabwatch.desk.forecast.days import ForecastDay
from slabwatch.desk.forecast.export import forecast_csv, forecast_workbook
from slabwatch.desk.forecast.firm import FirmForecast
from slabwatch.desk.forecast.headline import change_in_words
from slabwatch.desk.forecast.report import Forecast
from slabwatch.desk.funds import MemberFunds, funds_of
from slabwatch.desk.history import ChargeFilter, ChargeHistory, ChargeRow, history_of
from slabwatch.desk.limits.groups import GroupListing, GroupStanding
from slabwatch.desk.limits.uses import LimitListing
from slabwatch.desk.limits.workings import LimitWorking
from slabwatch.desk.notables import Notable
from slabwatch.desk.open_day import LiveFigures, live_figures
from slabwatch.desk.questions import ExplanationWithLimits, LimitsOnly, Peaks
from slabwatch.desk.reconcile.comparison import StatementDifference
from slabwatch.desk.reconcile.reconciler import Match, Reconciliation
from slabwatch.desk.reduce.reduction import DEFAULT_CLIENTS, Reduction
from slabwatch.desk.source.firm_finals import finals_to_merge
from slabwatch.desk.status import FirmStatus, FolderStatus, InstallationStatus, LastClose, Status
from slabwatch.desk.top.ranker import Levels, Order, Ranked, Top
from slabwatch.desk.what_if.basket import Basket
from slabwatch.desk.what_if.scenario import orders_in_words
from slabwatch.desk.what_if.trial import WhatIf
