"""A study: from its options, through its samples, features and sets, to one result."""
