"""A mesh that keeps changing: measured traces, movement files, and changes that are drawn from a seed."""
