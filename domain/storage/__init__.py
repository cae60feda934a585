"""How they are kept: whole files, and the JSON documents in them."""
