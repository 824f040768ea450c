"""`kroncast demo`: the main job from end to end, over HTTP as any user would do it."""

from app.demo.tour import run_demo

__all__ = ["run_demo"]
