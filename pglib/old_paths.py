"""The modules that pickles of earlier releases name, and what each name means today."""

import importlib
import sys
from collections.abc import Mapping
from types import ModuleType

from pglib.base.pickling import Retired

OLD_PATHS = {
    "channels": ["Channel"],
    "discrete": ["DiscreteChannel", "RandomizedResponse"],
    "economy": ["Economy"],
    "errors": [
        "AccuracyError",
        "InfeasibleTargetError",
        "NonMonotoneScoreError",
        "NoTransferError",
    ],
    "families": ["Gaussian", "Laplace", "Logistic"],
    "financing": ["financing_threshold"],
    "hierarchy": ["HierarchicalEconomy"],
    "hierarchy_monotonicity": ["Finding"],
    "hierarchy_rules": ["HierarchicalRule"],
    "priors": ["Prior"],
    "rules": ["Rule"],
    "shapes": ["Shape"],
    "storage": ["load", "save"],
    "sweeps": ["bundle", "sweep"],
}


class _OldNotice(ModuleType):
    """Loads the application only when a pickle asks for its notice."""

    def __getattr__(self, name: str) -> object:
        if name != "Notice":
            raise AttributeError(name)
        return importlib.import_module("pglib.projects.words.notice").Notice


def register(public: Mapping[str, object]) -> None:
    """Let `pickle` find each old path. A name that is not `public` was only ever a cache."""
    for module, names in OLD_PATHS.items():
        path = f"pglib.{module}"
        old = sys.modules.setdefault(path, ModuleType(path))
        vars(old).update({name: public.get(name, Retired) for name in names})
    sys.modules.setdefault("pglib.projects.notice", _OldNotice("pglib.projects.notice"))
