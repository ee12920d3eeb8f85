"""Live dispatch: pair requests as they come, knowing nothing of later ones."""

from shareability.live.dispatcher import ALONE, Dispatcher, Rides, replay, warm_up

__all__ = ["ALONE", "Dispatcher", "Rides", "replay", "warm_up"]
