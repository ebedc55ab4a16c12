"""Genes and pathways from genotypes, summary statistics or MAGMA's results."""
