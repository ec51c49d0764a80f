"""Private: automatic drafts, and what in them to review."""
