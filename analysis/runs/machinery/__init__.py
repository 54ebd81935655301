"""What the plans' analyses share: a run's readings, the models of a signal, and findings."""
