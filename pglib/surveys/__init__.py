"""From a survey file to what people value."""

from pglib.surveys.survey import Survey

__all__ = ["Survey"]
Survey.__module__ = "pglib"  # so that a pickle names the public path
