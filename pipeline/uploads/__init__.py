"""From a file in the inbox to the readings of a well: archived, read and assigned."""
