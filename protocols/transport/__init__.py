"""Reliable delivery between neighbours. Prices, flooded records and slot agreement all travel by it."""
