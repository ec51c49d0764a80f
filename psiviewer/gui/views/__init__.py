"""Private: linked windows that open on demand."""
