"""The physical layer: radios, who hears and senses what, errors and faults, for control and data."""
