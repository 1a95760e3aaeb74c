"""The processes of a node and of its links, which host agents and perform their effects."""
