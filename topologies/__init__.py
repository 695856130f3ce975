"""The bundled networks, one YAML file each. The comment at the top of a file says where it comes from."""
