"""GML in any schema: NAS, INSPIRE, XPlanGML, CityGML. It is streamed, and every byte stays that is no coordinate,
envelope, angle or name of a system."""

from passpunkt.formats.gml.rewrite import FORMAT

__all__ = ["FORMAT"]
