"""The surveyor's mathematics: networks, joining fields, errors of chains, dividing blocks."""
