"""Between bytes and values: encodings, YAML, JSON and XML. Nothing here knows of networks."""
