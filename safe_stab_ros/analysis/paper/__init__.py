"""The paper's own results: equilibria, compatibility and bounds on epsilon."""
