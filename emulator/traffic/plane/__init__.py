"""The data plane: packets, their queues, and the slots in which they cross the air."""
