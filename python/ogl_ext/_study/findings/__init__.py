"""The order of the groups, and what a report shows of the leading ones."""
