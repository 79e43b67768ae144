"""Upper bounds on the optimum. Each is proved in docs/certificates.md."""
