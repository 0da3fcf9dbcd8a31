"""What running code calls. Importing it gives the native module its slow paths."""

from rune import _native
from rune.errors import RuneError
from rune.runtime import addresses, calls, failures, maps, members, scopes, showing, threads

_native.set_hooks(
    {
        "select_other": maps.select_other,
        "store_other": maps.store_other,
        "entry_other": calls.entry_other,
        "entry_for_addresses": addresses.entry_for_addresses,
        "refuse_member": maps.refuse_member,
        "read_unset": scopes.read_unset,
        "destructor_failed": failures.destructor_failed,
        "show_other": showing.quoted,
        "list_members": members.LIST_MEMBERS,
        "string_members": members.STRING_MEMBERS,
        "bytes_members": members.BYTES_MEMBERS,
        "unpack": maps.unpack,
        "construct": threads.construct,
        "delegate": threads.delegate,
        "start_thread": threads.start,
        "renew_parameters": threads.renew_parameters,
        "unwind": threads.UNWIND,
        "Unwind": threads.Unwind,
        "strays": scopes.strays,
        "RuneError": RuneError,
    }
)
