"""What the caller asked for: declared once for the command, HTTP and Python, and parsed once on the way in."""

from passpunkt.options.declaration import Option, refuse_unknown
from passpunkt.options.groups import Options, PassPointOptions, ReadOptions, RouteOptions, WriteOptions

__all__ = ["Option", "Options", "PassPointOptions", "ReadOptions", "RouteOptions", "WriteOptions", "refuse_unknown"]
