"""One module for each page, with what the page may ask of the server."""
