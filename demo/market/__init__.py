"""A made-up market of any size, as input messages. The same scenario always gives the same bytes."""

from slabwatch.demo.market.scenario import FEWEST_CLIENTS, Scenario, latest_trading_day
from slabwatch.demo.market.simulation import Simulation, batches

__all__ = ["FEWEST_CLIENTS", "Scenario", "Simulation", "batches", "latest_trading_day"]
