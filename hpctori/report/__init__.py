"""The only place where a finding becomes a sentence or advice."""
