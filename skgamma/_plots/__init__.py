"""Pictures of any fit."""
