"""How the nodes agree on a schedule over the air."""
