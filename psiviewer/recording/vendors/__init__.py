"""Private: one reader for each maker's own files."""
