"""What holds each rate back, and which upgrades would help."""
