"""From a laboratory's own files to arrays: one reader for each kind of content, over `tables`."""
