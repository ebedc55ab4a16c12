"""File formats. Each reader turns bad input into a ValueError that names the file and the line."""
