"""Private: what to compute next, the disk cache and zoom levels."""
