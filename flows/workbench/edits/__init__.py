"""From forms and gestures to the keys of the site file, and writing them."""
