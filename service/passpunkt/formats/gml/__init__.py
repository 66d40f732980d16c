"""GML in any schema, such as NAS, INSPIRE, XPlanGML and CityGML.

The file is streamed, and every byte stays that is no coordinate, envelope, angle or name of a system. NAS is the
exchange format of the AdV, the working committee of Germany's survey authorities.

`scan.py` cuts the file into chunks, and records in each what must change (`chunk.py`). `rewrite.py` then writes each
chunk with its new geometries, envelopes, directions and names of systems.
"""

from passpunkt.formats.gml.rewrite import FORMAT

__all__ = ["FORMAT"]
