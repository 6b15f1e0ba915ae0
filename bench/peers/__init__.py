"""The peers that run on MUMPS. bench/peers.py is their entry point."""
