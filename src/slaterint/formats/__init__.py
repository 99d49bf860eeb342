"""One module for each file format, over one text reader and one safe writer."""
