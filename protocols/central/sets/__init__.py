"""Independent sets of the conflict graph: finding, mixing and counting them."""
