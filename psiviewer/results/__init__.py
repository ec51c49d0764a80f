"""Private: what is made from an analysis: means, state spaces and exported files."""
