"""The search for networks with products or suppliers. Its chromosome has the sites' genes, then the suppliers'."""
