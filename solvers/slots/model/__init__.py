"""A module for each model."""
