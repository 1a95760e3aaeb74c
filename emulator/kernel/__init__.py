"""Virtual time, random streams and the fingerprint of a run."""
