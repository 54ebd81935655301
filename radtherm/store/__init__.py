"""The output folder: journal, manifest, status, replay, catalog, publishing and report files."""
