"""From a survey to a plan and its bills."""

from pglib.projects.plan import Plan
from pglib.projects.verdict.assessment import assess

__all__ = ["Plan", "assess"]
