"""Slot scheduling."""
