"""A study of summary statistics, with a panel of other people for the linkage."""
