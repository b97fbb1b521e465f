"""Many runs: batches, the tip-up search and controller synthesis."""
