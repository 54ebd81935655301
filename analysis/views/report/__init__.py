"""A report to sign, from documents and their results: its contents, its page and its exports."""
