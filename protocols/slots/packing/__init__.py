"""The steps from flows to slots: paths, sets of arcs, whole slots, and their order."""
