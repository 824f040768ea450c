"""Method `auto`: candidates are compared on the latest training steps, and the best are averaged.

`preparation` preprocesses the series one way, `candidates` fits one candidate on it, `weighting`
turns validation errors into shares, `blending` makes one model of many, and `searching` leads.
"""

from core.auto.searching import search

__all__ = ["search"]
