"""From a survey to a plan and its bills."""

from pglib.projects.assessment import assess
from pglib.projects.plan import Plan

__all__ = ["Plan", "assess"]

# A pickle names the public path, also for someone who imports this subpackage directly.
Plan.__module__ = assess.__module__ = "pglib"
