"""A model of the expression of each gene, from the variants near it."""
