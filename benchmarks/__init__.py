"""Speed, memory and protocol cost, against their targets. docs/performance.md gives the method."""
