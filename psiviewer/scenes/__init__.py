"""Private: what is drawn, as plain data, for the window and for paper."""
