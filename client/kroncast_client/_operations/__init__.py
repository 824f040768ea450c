"""Everything that a client can do, each as a flow (see `_flow`) that takes the session first."""
