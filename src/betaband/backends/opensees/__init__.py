"""The OpenSeesPy backend."""
