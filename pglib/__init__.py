"""Public good provision under locally private signals, computed without Monte Carlo.

The notebook tools are separate imports, so that this one loads no plotting or widget library:
`pglib.figures`, `pglib.explorers` and `pglib.claims`.
"""

from pglib.channels import Channel
from pglib.discrete import DiscreteChannel, RandomizedResponse
from pglib.economy import Economy
from pglib.errors import (
    AccuracyError,
    InfeasibleTargetError,
    NonMonotoneScoreError,
    NoTransferError,
)
from pglib.families import Gaussian, Laplace, Logistic
from pglib.financing import financing_threshold
from pglib.hierarchy import HierarchicalEconomy, HierarchicalRule
from pglib.priors import Prior
from pglib.rules import Rule
from pglib.storage import load, save
from pglib.sweeps import bundle, sweep
from pglib.version import VERSION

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
    "Prior",
    "RandomizedResponse",
    "Rule",
    "bundle",
    "financing_threshold",
    "load",
    "save",
    "sweep",
]
