"""Captures of the control frames that Wireshark opens, and the dissector that explains them there."""
