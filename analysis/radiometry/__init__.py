"""Radiometry: Planck's law, air, bands, spectral lines, geometry and the published fixed points."""
