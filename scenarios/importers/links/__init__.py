"""From the links that a file lists to one directed link each way, with a rate."""
