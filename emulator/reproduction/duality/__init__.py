"""Program (4) and its dual, worked out from outside the network."""
