"""Private: figures and reports, drawn by matplotlib."""
