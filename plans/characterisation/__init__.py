"""Plans that calibrate a radiometer or a standard, and measure what corrections rest on."""
