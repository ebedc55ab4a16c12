"""The evidence for each set by itself, against the rest of the genes. Start at evidence.py."""
