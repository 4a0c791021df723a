"""The declarations of the elliptical models."""
