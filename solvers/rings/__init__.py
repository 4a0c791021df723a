"""Leaky waves of one or two periodic rows of thin rings."""
