"""The product cone: a module for each primitive kind of block, and `product`, which chooses among them."""
