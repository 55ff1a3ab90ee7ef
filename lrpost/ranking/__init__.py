"""Candidates, observation and priors in; new columns and their order out."""
