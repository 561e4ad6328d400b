"""Runs halmos with a layout of its own for transient storage.

halmos has two ways to model storage, and uses one for both kinds. The "solidity" one is several times quicker, but
gives up on a slot that is derived from an unknown hash, as the transient marks of `stateUpdate` are.
"""

import sys

from halmos import sevm
from halmos.__main__ import main

Quick = sevm.SolidityStorage


class Flat(sevm.GenericStorage):
    """One array, by slot."""

    @classmethod
    def decode(cls, ex, slot):
        return slot


class Storage(Quick):
    @classmethod
    def load(cls, ex, storage, *args):
        return (Flat if storage is ex.transient_storage else Quick).load(ex, storage, *args)

    @classmethod
    def store(cls, ex, storage, *args):
        return (Flat if storage is ex.transient_storage else Quick).store(ex, storage, *args)


sevm.SolidityStorage = Storage
sys.exit(main())
