"""Pictures of a running day: as an array, in a window or as text."""

from fairride_gym.rendering.viewer import Viewer

__all__ = ["Viewer"]
