"""The fast paths of forecasts: caches, a quick freshness check, and work on the event loop.

Each must give exactly the reply of `app.forecasts.service`, to which it falls back.
"""
