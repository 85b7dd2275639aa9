"""The name under which payments/ imports `UnitEconomy`."""

from pglib.engine.unit_economy import UnitEconomy

Population = UnitEconomy
