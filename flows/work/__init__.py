"""What a worker runs: make a block's points, solve them in isolation, write them, and repair them."""
