"""The central optimum: program (3) and its baselines, solved with a view of the whole network."""

from protocols.central.optimum import Solution, max_floor_scale, solve
from protocols.central.sets.counting import count_independent_sets

__all__ = ["Solution", "count_independent_sets", "max_floor_scale", "solve"]
