"""The certificate of one period: a Trotter step, a Floquet period or a user's circuit."""
