"""Where shops come from: files, the catalogue and the generator."""
