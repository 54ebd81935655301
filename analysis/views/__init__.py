"""All that is shown: the prompt, plots, live panels, tables and the report."""
