"""How values get from the node that computes them to the nodes that need them, in either mode."""
