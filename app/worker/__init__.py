"""Runs queued jobs: claims them, computes each in a child process, and stores the results."""
