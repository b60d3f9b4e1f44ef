"""The solvers, and the contract that each of them keeps."""
