"""Numerical pieces that several models share. Internal: they may change between releases."""
