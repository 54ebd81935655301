"""From documents to results: the callback, and one analysis for each plan."""
