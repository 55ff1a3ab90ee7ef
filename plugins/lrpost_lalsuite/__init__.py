"""lrpost formats for the search programs of LALSuite."""
