"""The generic solvers, and the fast paths that use what operators declare of their structure."""
