"""Read a result back with readers that are not passpunkt's, and compare it with the truth."""
