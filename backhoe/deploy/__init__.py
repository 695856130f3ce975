"""A lab as separate processes or containers: the broker's folder, the Compose file, and the roles' logs."""
