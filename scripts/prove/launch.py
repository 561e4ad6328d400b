"""Runs halmos with two changes to the way in which it models storage.

Its "solidity" layout is several times quicker than the other one, but works out from each slot's hash which mapping it
belongs to. That fails for the transient marks of `stateUpdate`, so transient storage is one plain array here. And it
takes a slot that the compiler hashed ahead of time for a variable of its own, which no property would see. Here that
ends the proof as a failure.
"""

import sys

from halmos import sevm
from halmos.__main__ import main
from halmos.exceptions import HalmosException

Quick = sevm.SolidityStorage

# The first four bytes of slots from zero, of the namespaces in proofs/endpoint/State.sol, and of ERC-1967's slot.
KNOWN = {0, 0x5E7A886B, 0xD3EEEDA3, 0xF3177357, 0xF0C57E16, 0x360894A1}


class Flat(sevm.GenericStorage):
    """One array, by slot."""

    @classmethod
    def decode(cls, ex, slot):
        return slot


def layout_for(ex, storage, slot):
    if storage is ex.transient_storage:
        return Flat
    base, *_ = Quick.get_key_structure(ex, slot)
    if base >> 224 not in KNOWN:
        raise HalmosException(f"nothing is known of slot {base:#x}")
    return Quick


class Storage(Quick):
    @classmethod
    def load(cls, ex, storage, address, slot):
        return layout_for(ex, storage, slot).load(ex, storage, address, slot)

    @classmethod
    def store(cls, ex, storage, address, slot, value):
        return layout_for(ex, storage, slot).store(ex, storage, address, slot, value)


sevm.SolidityStorage = Storage
sys.exit(main())
