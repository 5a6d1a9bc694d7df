"""Separation methods: arrays in, fitting goals stated, arrays out."""

from opsep.methods.separation import Separation

__all__ = ["Separation"]
