"""One description of a table, and a writer for each output format."""
