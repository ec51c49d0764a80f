"""Private: from paths and options to an analysis and its scores."""
