"""Private: the scorer's work on disk, beside its recording."""
