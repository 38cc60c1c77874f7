"""What a solver must tell of a field, and the norms and the energy that follow from that."""
