"""The model that a study keeps, and its predictions for a new cohort."""
