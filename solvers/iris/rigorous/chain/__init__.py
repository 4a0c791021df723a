"""Closed chains of unequal cells."""
