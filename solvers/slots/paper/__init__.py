"""Belyantsev's theory of narrow slots."""
