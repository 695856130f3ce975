"""What the end-to-end schemes share: none, dedicated, shared-path and restoration."""
