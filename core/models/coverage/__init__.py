"""The uncapacitated models: one window model with different objectives and budgets."""
