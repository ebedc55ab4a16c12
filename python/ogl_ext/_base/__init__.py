"""What every layer uses: checks, types, names, threads and pickling."""
