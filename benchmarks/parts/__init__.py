"""Each part takes a `Plan` and yields rows of the table. Its targets stand beside its measurement."""
