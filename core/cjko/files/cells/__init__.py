"""From bytes on disk to a grid of cells."""
