"""A trace for other tools: SQL, Parquet, CSV and Perfetto."""
