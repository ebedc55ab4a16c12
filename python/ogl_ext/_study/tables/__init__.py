"""Pathways from a table of results, without the samples."""
