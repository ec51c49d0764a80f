"""Private: lazy channels on one timeline, with a module per file format."""
