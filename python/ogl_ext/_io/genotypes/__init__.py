"""Genotype files, packed as the core reads them. `file_sets` opens any."""
