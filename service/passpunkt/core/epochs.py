"""The years that count as an epoch of measurement."""

EARLIEST_EPOCH = 1900
LATEST_EPOCH = 2100
