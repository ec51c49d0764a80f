"""A study in the window: its table of animals and its group figures."""
