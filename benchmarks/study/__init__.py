"""The experiments of docs/study.md, and their figures."""
