"""Figures. Each is a function of a result that draws on the `ax` given, or on a new one."""
