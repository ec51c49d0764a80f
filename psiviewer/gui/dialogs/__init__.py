"""Private: questions and forms."""
