"""From a survey to a verdict: the plausible populations, and the terms that do best in them."""
