"""Derivatives of outputs with their errors: from a method's own slopes where it has them, and else by differences."""
