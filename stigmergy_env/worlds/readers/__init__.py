"""One reader for each file format. Each turns text into a Source, or raises ValueError."""
