"""Quantities that are recorded while a run goes: their language, and how they are measured."""
