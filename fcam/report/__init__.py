"""Results put into words, for the pages and the commands alike."""
