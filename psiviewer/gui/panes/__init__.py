"""Private: the parts of the main window."""
