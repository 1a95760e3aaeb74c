"""One run: the clock, the processes that host the agents, the timed events and the observer."""
