"""The physics: which fibres are cut, where the light goes, and the verdict."""
