"""Groups: building them, and matching them to the data."""
