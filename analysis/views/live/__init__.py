"""What a live plot shows of a run, kept at constant cost per event and in bounded memory."""
