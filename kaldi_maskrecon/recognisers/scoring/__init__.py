"""Word errors: the one way in which they are counted."""
