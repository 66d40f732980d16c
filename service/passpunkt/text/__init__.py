"""Text as people save it: encodings, records, cells, numbers and angles."""
