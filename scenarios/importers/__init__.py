"""Real topologies, as other tools export them, turned into scenarios."""
