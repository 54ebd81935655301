"""Plans that give a source's temperature, or a signal or scale that leads to one."""
