"""Public good provision under locally private signals, computed without Monte Carlo.

The notebook tools are separate imports, so that this one loads no plotting or widget library:
`pglib.figures`, `pglib.explorers` and `pglib.claims`. The application (`Survey`, `assess` and
`Plan`) is loaded when it is first used.
"""

import importlib
from typing import TYPE_CHECKING

from pglib import old_paths
from pglib.base.errors import (
    AccuracyError,
    InfeasibleTargetError,
    NonMonotoneScoreError,
    NoTransferError,
)
from pglib.channels.channel import Channel
from pglib.channels.discrete import DiscreteChannel, RandomizedResponse
from pglib.channels.families import Gaussian, Laplace, Logistic
from pglib.design import optimal_design, welfare_bound
from pglib.hierarchy.economy import HierarchicalEconomy, HierarchicalRule
from pglib.model.economy import Economy, Rule
from pglib.model.financing import financing_threshold
from pglib.priors.prior import Prior
from pglib.results.storage import load, save
from pglib.results.sweeps import bundle, sweep
from pglib.version import VERSION

if TYPE_CHECKING:
    from pglib.projects import Plan, assess
    from pglib.surveys import Survey

__version__ = VERSION
__all__ = [
    "AccuracyError",
    "Channel",
    "DiscreteChannel",
    "Economy",
    "Gaussian",
    "HierarchicalEconomy",
    "HierarchicalRule",
    "InfeasibleTargetError",
    "Laplace",
    "Logistic",
    "NoTransferError",
    "NonMonotoneScoreError",
    "Plan",
    "Prior",
    "RandomizedResponse",
    "Rule",
    "Survey",
    "assess",
    "bundle",
    "financing_threshold",
    "load",
    "optimal_design",
    "save",
    "sweep",
    "welfare_bound",
]

_APPLICATION = {"Survey": "pglib.surveys", "Plan": "pglib.projects", "assess": "pglib.projects"}

# Pickles, errors and help pages name a public object by its public path, wherever it is defined.
for _name in set(__all__) - set(_APPLICATION):
    globals()[_name].__module__ = __name__
old_paths.register(globals())

if not TYPE_CHECKING:  # a type checker that saw `__getattr__` would accept any misspelt name

    def __getattr__(name: str) -> object:
        """Load all of the application at once, since `assess` returns a `Plan` with a `Survey`."""
        if name not in _APPLICATION:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        for public, module in _APPLICATION.items():
            globals()[public] = getattr(importlib.import_module(module), public)
            globals()[public].__module__ = __name__
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
