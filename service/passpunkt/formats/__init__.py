"""Files as offices save them: each kind is recognised, read, and given back with new coordinates."""
