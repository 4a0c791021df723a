"""Circular cavities coupled through irises."""
