"""A cylindrical or coaxial cavity with annular grooves."""
