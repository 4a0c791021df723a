"""The declarations of the iris models."""
