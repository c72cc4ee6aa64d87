"""Pictures of a running episode: as an array, in a window or as text."""

from fairride_gym.rendering.viewer import Viewer

__all__ = ["Viewer"]
