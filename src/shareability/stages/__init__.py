"""The steps of the method as Spark jobs."""

from shareability.stages.matching import match_links

__all__ = ["match_links"]
