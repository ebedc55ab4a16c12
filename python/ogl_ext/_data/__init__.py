"""X, and what identifies its columns."""
