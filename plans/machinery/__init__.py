"""What plans are made of: steps, readings, guards, recovery, and driving the furnace."""
