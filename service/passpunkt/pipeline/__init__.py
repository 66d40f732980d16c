"""What a route is made of: points, the steps that move them, and the interface of a via."""
