"""Galerkin's method for the field in the slot and the groove's mouth."""
