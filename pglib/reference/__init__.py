"""Slow, plain methods that the chapters' claims compare with the rest of the package.

Nothing here imports from the rest of `pglib`, so a fault there cannot reach both sides of a claim.
"""
