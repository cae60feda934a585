"""Rule (20): a router that gives a plan its paths, and the searches that feed its delays back."""
