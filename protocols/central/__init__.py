"""The central optimum: program (3) and its baselines, solved with a view of the whole network."""

from protocols.central.optimum import Solution, max_floor_scale, solve

__all__ = ["Solution", "max_floor_scale", "solve"]
