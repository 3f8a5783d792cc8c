"""The compiled cascade behind `auto` for small problems, which is also the refinement of any end point."""
