"""The harness that scores methods against proven bounds."""
