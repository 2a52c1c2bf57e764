"""Studies over labelled recordings: evaluate, tune and sensitivity."""

__all__ = ["evaluate", "manifest", "sensitivity", "tune"]
