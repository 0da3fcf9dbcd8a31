"""The second stage: from steps to C.

Integers need 65 bits, but nearly always fit a `long`. So each function is written twice. The *narrow* one bets on
that, and is what runs. Where it loses a bet, it hands its variables to the *wide* one, which goes on from that step
with exact integers. Both leave out each check that the intervals of the integers prove.
"""
