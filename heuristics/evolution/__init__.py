"""Population methods on the paper's encoding and decoder."""
