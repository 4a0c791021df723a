"""Selecting, filtering and ranking the rows of a store in bounded memory."""
