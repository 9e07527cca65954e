"""From a request to its tori. Start with `algorithm`, which is all of it in short."""
