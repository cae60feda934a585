"""The floor as it is drawn, and the vehicles on it: on the page, in a picture or a film, and as orders."""
