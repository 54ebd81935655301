"""Running a campaign: checks before the start, the runner, signals, progress and notifications."""
