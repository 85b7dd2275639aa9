"""The parts of a plan that run in a browser, with no Python."""
