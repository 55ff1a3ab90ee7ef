"""Noise levels and line priors, as given or as measured from SFTs and PSDs."""
