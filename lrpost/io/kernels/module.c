/* The kernels as a Python module; _compiled.pyi documents its functions.
 *
 * Each checks the types and sizes of its arrays, and lets other threads run while it works.
 */

#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "kernels.h"

/* The buffers that one call has borrowed. After the first failure, further requests do nothing. */
typedef struct {
    Py_buffer *views;
    size_t count;
    bool failed;
} Loans;

static void require(Loans *loans, bool condition, const char *message)
{
    if (!loans->failed && !condition) {
        PyErr_SetString(PyExc_ValueError, message);
        loans->failed = true;
    }
}

static Py_buffer borrow(Loans *loans, PyObject *object, int flags)
{
    if (!loans->failed && PyObject_GetBuffer(object, &loans->views[loans->count], flags) == 0)
        return loans->views[loans->count++];
    loans->failed = true;
    return (Py_buffer){0};
}

/* Give the buffers back. Returns whether all went well. */
static bool give_back(Loans *loans)
{
    while (loans->count)
        PyBuffer_Release(&loans->views[--loans->count]);
    return !loans->failed;
}

static Text borrow_text(Loans *loans, PyObject *object)
{
    const Py_buffer view = borrow(loans, object, PyBUF_SIMPLE);
    require(loans, view.len <= INT32_MAX, "the text is longer than 2 GiB");
    return (Text){view.buf ? view.buf : (const uint8_t *)"", (size_t)view.len};
}

static Positions borrow_positions(Loans *loans, PyObject *object)
{
    const Py_buffer view = borrow(loans, object, PyBUF_RECORDS_RO);
    require(loans, view.ndim == 1 && !strcmp(view.format, "i"), "positions must be a row of int32");
    if (loans->failed)
        return (Positions){0};
    return (Positions){view.buf, view.strides[0], (size_t)view.shape[0]};
}

/* A contiguous array of `count` items. `format` names their type, as the struct module does. */
static void *borrow_array(Loans *loans, PyObject *object, const char *format, size_t count,
                          int flags)
{
    const Py_buffer view = borrow(loans, object, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags);
    require(loans, view.format && !strcmp(view.format, format), "an array has the wrong type");
    require(loans, (size_t)view.len == count * (size_t)view.itemsize,
            "an array has the wrong size");
    return view.buf;
}

static PyObject *py_count_feeds(PyObject *Py_UNUSED(module), PyObject *block)
{
    Loans loans = {(Py_buffer[1]){{0}}, 0, false};
    const Text text = borrow_text(&loans, block);
    size_t count = 0;
    if (!loans.failed) {
        Py_BEGIN_ALLOW_THREADS
        count = count_feeds(text);
        Py_END_ALLOW_THREADS
    }
    return give_back(&loans) ? PyLong_FromSize_t(count) : NULL;
}

static PyObject *py_find_edges(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *block, *out;
    int delimiter, width, rows;
    if (!PyArg_ParseTuple(args, "OiiiO", &block, &delimiter, &width, &rows, &out))
        return NULL;
    Loans loans = {(Py_buffer[2]){{0}}, 0, false};
    require(&loans, width > 0 && rows >= 0, "the table has no such shape");
    const Text text = borrow_text(&loans, block);
    int32_t *edges =
        borrow_array(&loans, out, "i", (size_t)rows * (size_t)width + 1, PyBUF_WRITABLE);
    RowsFound found = NOT_PLAIN;
    if (!loans.failed) {
        Py_BEGIN_ALLOW_THREADS
        found = find_edges(text, delimiter, (size_t)width, (size_t)rows, edges);
        Py_END_ALLOW_THREADS
    }
    if (!give_back(&loans))
        return NULL;
    return Py_BuildValue("NN", PyBool_FromLong(found != NOT_PLAIN),
                         PyBool_FromLong(found != ONLY_NUMERALS));
}

static PyObject *py_parse_cells(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *block, *start_array, *end_array, *out;
    int gap;
    if (!PyArg_ParseTuple(args, "OOOiO", &block, &start_array, &end_array, &gap, &out))
        return NULL;
    Loans loans = {(Py_buffer[4]){{0}}, 0, false};
    const Text text = borrow_text(&loans, block);
    const Positions starts = borrow_positions(&loans, start_array);
    const Positions ends = borrow_positions(&loans, end_array);
    require(&loans, starts.count == ends.count, "there must be as many starts as ends");
    double *values = borrow_array(&loans, out, "d", starts.count, PyBUF_WRITABLE);
    bool parsed = false;
    if (!loans.failed) {
        Py_BEGIN_ALLOW_THREADS
        parsed = parse_cells(text, starts, ends, gap, values);
        Py_END_ALLOW_THREADS
    }
    return give_back(&loans) ? PyBool_FromLong(parsed) : NULL;
}

static PyObject *py_format_fixed(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *given, *slots_out, *bounds_out, *skipped_out;
    const char *before, *mark, *after;
    double smallest, largest;
    if (!PyArg_ParseTuple(args, "O(yyy)(dd)OOO", &given, &before, &mark, &after, &smallest,
                          &largest, &slots_out, &bounds_out, &skipped_out))
        return NULL;
    const Py_ssize_t length = PyObject_Length(given);
    const size_t count = (size_t)length;
    Loans loans = {(Py_buffer[4]){{0}}, 0, length < 0};
    require(&loans, strlen(before) < 2 && strlen(mark) == 1 && strlen(after) < 2 && largest < 1e5,
            "the numbers would not fit their slots");
    require(&loans, count <= INT32_MAX / SLOT_BYTES, "there are too many numbers");
    const double *values = borrow_array(&loans, given, "d", count, 0);
    char *slots = borrow_array(&loans, slots_out, "B", count * SLOT_BYTES, PyBUF_WRITABLE);
    int32_t *bounds = borrow_array(&loans, bounds_out, "i", 2 * count, PyBUF_WRITABLE);
    bool *skipped = borrow_array(&loans, skipped_out, "?", count, PyBUF_WRITABLE);
    if (!loans.failed) {
        const Notation notation = {*before, *mark, *after, smallest, largest};
        Py_BEGIN_ALLOW_THREADS
        format_fixed(values, count, notation, slots, bounds, skipped);
        Py_END_ALLOW_THREADS
    }
    return give_back(&loans) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *joined_rows(Loans *loans, PyObject *list, Pieces *parts, size_t count,
                             PyObject *out)
{
    for (size_t index = 0; index < count && !loans->failed; index++) {
        PyObject *text, *offsets, *picks, *part = PyList_GetItem(list, (Py_ssize_t)index);
        if (!part || !PyArg_ParseTuple(part, "OOO", &text, &offsets, &picks))
            return NULL;
        parts[index].text = borrow_text(loans, text);
        parts[index].offsets = borrow_positions(loans, offsets);
        parts[index].picks = borrow_positions(loans, picks);
        require(loans, parts[index].picks.count == parts[0].picks.count,
                "the rows differ in number");
    }
    const size_t rows = parts[0].picks.count;
    int32_t *offsets = borrow_array(loans, out, "i", rows + 1, PyBUF_WRITABLE);
    require(loans, !loans->failed && measure_rows(parts, count, rows, offsets),
            "a piece lies outside its text, or the rows hold more than 2 GiB");
    PyObject *joined = loans->failed ? NULL : PyBytes_FromStringAndSize(NULL, offsets[rows]);
    if (joined) {
        char *bytes = PyBytes_AsString(joined);
        Py_BEGIN_ALLOW_THREADS
        join_rows(parts, count, rows, bytes);
        Py_END_ALLOW_THREADS
    }
    return joined;
}

static PyObject *py_join_rows(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *list, *out;
    if (!PyArg_ParseTuple(args, "O!O", &PyList_Type, &list, &out))
        return NULL;
    const size_t count = (size_t)PyList_Size(list);
    Pieces *parts = PyMem_Calloc(count + 1, sizeof *parts);
    Loans loans = {PyMem_Calloc(3 * count + 1, sizeof(Py_buffer)), 0, false};
    PyObject *joined =
        parts && loans.views ? joined_rows(&loans, list, parts, count, out) : PyErr_NoMemory();
    give_back(&loans);
    PyMem_Free(loans.views);
    PyMem_Free(parts);
    return joined;
}

static PyMethodDef functions[] = {
    {"count_feeds", py_count_feeds, METH_O, NULL},
    {"find_edges", py_find_edges, METH_VARARGS, NULL},
    {"parse_cells", py_parse_cells, METH_VARARGS, NULL},
    {"format_fixed", py_format_fixed, METH_VARARGS, NULL},
    {"join_rows", py_join_rows, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_compiled",
                                 .m_methods = functions};

PyMODINIT_FUNC PyInit__compiled(void)
{
    return PyModuleDef_Init(&definition);
}
