"""Slots with no coordinator: each link claims its own cells, and settles clashes with its rivals alone."""
