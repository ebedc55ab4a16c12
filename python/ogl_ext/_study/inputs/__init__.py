"""From files or objects in memory to the features, the outcome and the gene sets of a study."""
