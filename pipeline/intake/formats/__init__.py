"""One reader for each file format. A file's content decides its format, not its name."""
