"""Point files as offices save them: CSV in any dialect, and GeoJSON."""
