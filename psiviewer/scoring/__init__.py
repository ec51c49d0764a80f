"""Private: scores, tags, edits and the files that hold them."""
