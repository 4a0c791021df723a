"""Adjusting parameters until outputs meet their targets, for many points at once."""
