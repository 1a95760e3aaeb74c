"""The price protocols, `tuned` and `paper`: what nodes and links compute, and the agent that runs them."""
