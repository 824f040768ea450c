"""What all routes share, and the application that joins them."""
