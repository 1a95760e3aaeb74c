"""802.11 contention in fairmesh and in ns-3, on the same cases."""
