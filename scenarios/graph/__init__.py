"""A scenario in numbered form: the map, the network on it, and its conflicts."""
