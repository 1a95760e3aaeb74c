"""Looks on: judges settling and writes the trace. It never acts on the network."""
