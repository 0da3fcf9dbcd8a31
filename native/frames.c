/* What Python has no function for: the variables of a suspended frame, and the warmth of code. */
#include "values.h"

#include <frameobject.h>

FASTCALL(write_back_locals) {
    if (!expect_count("write_back_locals", count, 1, 1) || !expect_type(arguments[0], &PyFrame_Type)) return NULL;
#if PY_VERSION_HEX < 0x030D0000
    PyFrame_LocalsToFast((PyFrameObject *)arguments[0], 0);
#endif
    Py_RETURN_NONE;
}

/* Python 3.11 specialises code after some calls or some turns of a `for`, but never for the turns of a `while`. */
ONE_ARGUMENT(warm, code) {
    if (!expect_type(code, &PyCode_Type)) return NULL;
#if PY_VERSION_HEX < 0x030C0000
    if (((PyCodeObject *)code)->co_warmup) ((PyCodeObject *)code)->co_warmup = -1;
#endif
    return Py_NewRef(code);
}

PyMethodDef frame_functions[] = {
    EXPORT("write_back_locals", write_back_locals, METH_FASTCALL),
    EXPORT("warm", warm, METH_O),
    EXPORTS_END,
};
