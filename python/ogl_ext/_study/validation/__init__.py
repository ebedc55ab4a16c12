"""Grading a model on a cohort whose outcome is known. Start at stages.py."""
