"""When a radio may send: queues, fragments, acknowledgements, and `ideal`, `csma` and `tdma` access."""
