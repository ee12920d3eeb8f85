"""The live model: pair requests as they come, knowing nothing of later ones."""

from shareability.live.dispatcher import ALONE, Dispatcher, Rides, replay, warm_up
from shareability.vocabulary.rules import Rules

__all__ = ["ALONE", "Dispatcher", "Rides", "Rules", "replay", "warm_up"]
