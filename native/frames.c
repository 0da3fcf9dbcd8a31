/* The variables of a suspended Python frame. */
#include "values.h"

#include <frameobject.h>

FASTCALL(write_back_locals) {
    if (!expect_count("write_back_locals", count, 1, 1) || !expect_type(arguments[0], &PyFrame_Type)) return NULL;
#if PY_VERSION_HEX < 0x030D0000
    PyFrame_LocalsToFast((PyFrameObject *)arguments[0], 0);
#endif
    Py_RETURN_NONE;
}

PyMethodDef frame_functions[] = {
    EXPORT("write_back_locals", write_back_locals, METH_FASTCALL),
    EXPORTS_END,
};
