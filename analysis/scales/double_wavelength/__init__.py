"""The double wavelength technique and its synthetic form."""
