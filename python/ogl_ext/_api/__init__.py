"""A study as its callers see it: run, rendered and saved."""
