"""Private: states, edits, safe storage, statistics and the classifier."""
