"""A line charge passing periodic stacks of half-planes (Berezhnoy and Plis, 1970).

Wavenumbers are in units of pi/period and lengths in units of period/pi. Points run along the last axis of every array.
"""
