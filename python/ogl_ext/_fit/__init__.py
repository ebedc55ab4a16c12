"""The path, its result, the predictor and the stored format."""
