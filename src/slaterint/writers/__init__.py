"""One module for each format that is written, over one safe way to replace a file."""
