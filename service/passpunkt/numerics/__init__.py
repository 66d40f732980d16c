"""The mathematics of series, fits and meshes. Arrays go in and come out; nothing here reads a file."""
