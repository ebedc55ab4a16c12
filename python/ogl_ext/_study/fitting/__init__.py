"""From a study's inputs to the solver's model, and what its folds show."""
