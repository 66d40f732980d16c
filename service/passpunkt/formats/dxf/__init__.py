"""DXF drawings, by ezdxf, in memory. Model space moves; block definitions and paper space do not."""

from passpunkt.formats.dxf.rewrite import FORMAT

__all__ = ["FORMAT"]
