"""What is built on single runs: simulation, batches, tip-up search and synthesis."""
