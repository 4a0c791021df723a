"""Galerkin's method for the field on the slot's mouth."""
