"""Private: what is drawn, apart from Qt, and its matplotlib rendering."""
