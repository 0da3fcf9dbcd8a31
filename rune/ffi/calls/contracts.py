"""What is known of how a function uses memory: from its header's attributes, or else from the C standard and POSIX."""

from __future__ import annotations

from rune.ffi.header.model import Array, Integer, Pointer, Void

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from rune.ffi.header.declarations import Function
    from rune.ffi.header.model import CType, Signature

C_LIBRARY_FOLDER = "/usr/include/"  # Under the compiler's sysroot, if it has one.


def _table(rows: dict[str, list[tuple[int, ...]]]) -> dict[str, list[tuple[int, ...]]]:
    return {name: ties for names, ties in rows.items() for name in names.split()}


# Each tie is the index of a pointer, and then those of the integers whose product is its count of items.
_REACHES_ALL = _table(
    {
        "memcpy memmove mempcpy memcmp bcopy bcmp swab wmemcpy wmemmove wmempcpy wmemcmp": [(0, 2), (1, 2)],
        "memset wmemset strncpy stpncpy wcsncpy wcpncpy memrchr": [(0, 2)],
        "bzero explicit_bzero memfrob getentropy fmemopen poll ppoll": [(0, 1)],
        "write pwrite pwrite64 send sendto readv writev preadv pwritev": [(1, 2)],
        "fwrite fwrite_unlocked qsort qsort_r": [(0, 1, 2)],
        "bsearch": [(1, 2, 3)],
        "memmem": [(0, 1), (2, 3)],
        "setvbuf": [(1, 3)],
        "setsockopt": [(3, 4)],
    }
)
_WRITES_AT_MOST = _table(
    {
        "read pread pread64 recv recvfrom readlink strerror_r confstr ttyname_r epoll_wait": [(1, 2)],
        "fgets fgets_unlocked fgetws snprintf vsnprintf swprintf vswprintf strftime wcsftime": [(0, 1)],
        "getcwd gethostname getlogin_r getrandom": [(0, 1)],
        "strxfrm wcsxfrm mbstowcs wcstombs strlcpy strlcat": [(0, 2)],
        "fread fread_unlocked": [(0, 1, 2)],
        "memccpy": [(0, 3)],
        "inet_ntop": [(2, 3)],
    }
)
_READS_AT_MOST = {"strncmp", "strncasecmp", "strnlen", "strndup", "strncat", "memchr", "wcsncmp", "wcsnlen", "wmemchr"}
# Whether each adds its second argument to the text that its first has.
_COPIES_TEXT = {"strcpy": False, "stpcpy": False, "strcat": True}
_ALLOC_SIZES = {"malloc": (0,), "calloc": (0, 1), "realloc": (1,), "reallocarray": (1, 2), "aligned_alloc": (1,)}
_FREES_FIRST = {"free", "realloc", "reallocarray"}
_RESIZES_THROUGH_FIRST = {"getline", "getdelim"}


class Length:
    """C goes `unit` bytes into the argument `pointer`, times the arguments `factors`; or as far as the argument `text`
    is long, after the pointer's own text if it `appends`. If it `is_bound`, C only promises to write no further."""

    def __init__(
        self,
        pointer: int,
        factors: tuple[int, ...],
        unit: int,
        is_bound: bool = False,
        text: int = -1,
        appends: bool = False,
    ) -> None:
        self.pointer, self.factors, self.unit, self.is_bound = pointer, factors, unit, is_bound
        self.text, self.appends = text, appends


class Contract:
    """`freed` is the index of the parameter that the function frees or reallocates, and `resized` that of one through
    which it may reallocate; each is -1 if there is none. The product of `size_factors` is the size of its result."""

    def __init__(self, type: Signature | None = None, declaration: Function | None = None) -> None:
        is_standard = declaration and not declaration.inline and C_LIBRARY_FOLDER in declaration.file
        name = declaration.c_name if declaration and is_standard else ""
        self.lengths = list(_lengths(type, declaration, name)) if type else []
        self.size_factors: tuple[int, ...] = ()
        self.freed = 0 if name in _FREES_FIRST else -1
        self.resized = 0 if name in _RESIZES_THROUGH_FIRST else -1
        if type and declaration:
            factors = declaration.alloc_size or _ALLOC_SIZES.get(name, ())
            self.size_factors = factors if isinstance(type.result, Pointer) and _are_counts(type, factors) else ()
            if declaration.deallocates is not None and _is_pointer(type, declaration.deallocates):
                self.freed = declaration.deallocates

    def for_native(self) -> tuple[object, ...]:
        lengths = tuple((it.pointer, _two(it.factors), it.text, it.unit, it.appends) for it in self.lengths)
        return lengths, self.freed, self.resized, bool(self.size_factors), _two(self.size_factors)


def _two(indexes: tuple[int, ...]) -> tuple[int, ...]:
    return (*indexes, -1, -1)[:2]


def _is_pointer(type: Signature, index: int) -> bool:
    return 0 <= index < len(type.parameters) and isinstance(type.parameters[index], Pointer)


def _are_counts(type: Signature, indexes: tuple[int, ...]) -> bool:
    counts = [type.parameters[index] for index in indexes if 0 <= index < len(type.parameters)]
    return 0 < len(counts) == len(indexes) <= 2 and all(isinstance(it, Integer) and it.passable for it in counts)


def _lengths(type: Signature, declaration: Function | None, standard_name: str) -> Iterator[Length]:
    if standard_name in _COPIES_TEXT:
        yield Length(0, (), 1, text=1, appends=_COPIES_TEXT[standard_name])
    for (pointer, *factors), is_bound in _ties(type, declaration, standard_name).items():
        parameter = type.parameters[pointer] if _is_pointer(type, pointer) else None
        if isinstance(parameter, Pointer) and _are_counts(type, tuple(factors)):
            unit = _item_size(parameter.target, len(parameter.length_names) - 1)
            yield from [Length(pointer, tuple(factors), unit, is_bound)] if unit else []


def _ties(type: Signature, declaration: Function | None, standard_name: str) -> dict[tuple[int, ...], bool]:
    """Each with whether it is only a bound on writing."""
    if standard_name in _READS_AT_MOST:
        return {}
    if standard_name in _REACHES_ALL or standard_name in _WRITES_AT_MOST:
        is_bound = standard_name in _WRITES_AT_MOST
        return dict.fromkeys((_WRITES_AT_MOST if is_bound else _REACHES_ALL)[standard_name], is_bound)
    ties: dict[tuple[int, ...], bool] = {}
    for index, parameter in enumerate(type.parameters):
        names = parameter.length_names if isinstance(parameter, Pointer) else ()
        if names and all(name in type.names for name in names):
            ties[index, *map(type.names.index, names)] = False
    for mode, pointer, count in declaration.access if declaration else ():
        if mode != "none":
            ties[pointer, count] = mode == "write_only"
    return ties


def _item_size(item: CType, inner_lengths: int) -> int | None:
    for _ in range(inner_lengths):
        item = item.item if isinstance(item, Array) else item
    return 1 if isinstance(item, Void) else item.size
