"""Goals, and the problems that they are stacked into."""
