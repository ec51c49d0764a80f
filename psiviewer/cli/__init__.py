"""Private: thin commands. They need no display."""
