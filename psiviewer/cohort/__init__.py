"""Private: many recordings in one run."""
