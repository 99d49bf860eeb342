"""One module for each format that is read, over one text reader. They give geometries, charges and shells."""
