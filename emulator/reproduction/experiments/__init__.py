"""One module for each figure or table. Its `measure(tell)` returns a `Finding`."""
