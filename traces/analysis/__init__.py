"""Questions put to a trace: what an event says, what caused it, where two runs part."""
