"""Mean models, the period search, and the fitting of any astropy model."""
