"""One period of an endless guide."""
