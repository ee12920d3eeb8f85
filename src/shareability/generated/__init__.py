"""A seeded, generated city for demonstrations and tests."""

from shareability.generated.city import City, generate_city

__all__ = ["City", "generate_city"]
