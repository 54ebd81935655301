"""What a command exits with."""

FAILED = 1
BAD_INPUT = 2
REJECTED = 3
INTERRUPTED = 130
