"""One function for each command, which names its stages in order."""
