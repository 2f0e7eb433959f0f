"""One reader for each format. Each takes a stream and hands what it finds to a Collector."""
