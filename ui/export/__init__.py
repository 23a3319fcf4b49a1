"""The print layout of a plan, from which its PDF is made."""
