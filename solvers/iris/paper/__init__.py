"""Ayzatsky and Kramarenko's approximations."""
