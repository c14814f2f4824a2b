"""Units of work, and the cache that lets a run skip those whose inputs have not changed."""
