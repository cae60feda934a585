"""The shops that agvshop offers: the catalogue, its data and the generator."""
