"""What a sweep came to: rows, summaries, tables and plots."""
