"""Private: other tools' score files."""
