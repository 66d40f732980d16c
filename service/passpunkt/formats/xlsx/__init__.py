"""Excel workbooks. A sheet is read as a point list, by the same rules, and only the cells that change are patched."""

from passpunkt.formats.xlsx.rewrite import FORMAT

__all__ = ["FORMAT"]
