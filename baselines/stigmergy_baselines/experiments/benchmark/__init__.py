"""The benchmark: its protocol, its runs, and the tables and the plot made from them."""
