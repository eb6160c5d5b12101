"""What the dashboards share, and the pieces of the largest of them."""
