"""Protocol `paper`: Algorithms 1–3 of Long, Li, Pan, Fang and Wong, on tuples."""
