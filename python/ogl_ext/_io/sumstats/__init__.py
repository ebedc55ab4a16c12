"""Reading the summary statistics of a genome-wide association study."""
