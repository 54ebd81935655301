"""The shell: its names, prompt, live plots and safe exit."""
