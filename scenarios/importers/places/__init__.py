"""Where nodes are: positions as given, and drawings where there are none."""
