"""The terms of a plan, and the round that carries them out."""
