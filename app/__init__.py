"""Vanna-Volga pricing of first-generation FX exotics."""

from app.moved import keep_old_names

__version__ = "0.2.0"

keep_old_names()
