"""Endless guides of equal cells. The half cell is reduced once, and each phase is then a small eigenproblem."""
