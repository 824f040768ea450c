"""What all routes share. It imports no feature."""
