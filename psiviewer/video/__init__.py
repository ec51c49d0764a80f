"""Private: cage video on the recording's timeline."""
