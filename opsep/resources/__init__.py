"""Memory, and the scratch space that stands in for it."""
