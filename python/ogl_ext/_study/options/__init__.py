"""The options of a study, each declared once, in small groups."""
