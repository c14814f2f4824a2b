"""The site file: what it may hold, and how it is read."""
