"""Tables, their column names and their cells, whatever they are about."""
