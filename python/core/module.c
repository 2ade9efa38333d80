/* The module, and what it says about the PETSc underneath. */
#include "core.h"

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "mfnart._core", .m_size = -1};

PyMODINIT_FUNC PyInit__core(void)
{
  PyObject *module = PyModule_Create(&definition);
  char      version[32];

  if (!module) return NULL;
  (void)snprintf(version, sizeof(version), "%d.%d.%d", MFNART_VERSION_MAJOR, MFNART_VERSION_MINOR,
                 MFNART_VERSION_PATCH);
  if (PyModule_AddFunctions(module, RuntimeMethods) || PyModule_AddFunctions(module, ObjectMethods) ||
      PyModule_AddFunctions(module, EntryMethods) || PyModule_AddFunctions(module, NormMethods) ||
      PyModule_AddFunctions(module, SolverMethods) ||
      PyModule_AddObjectRef(module, "Handle", (PyObject *)&PyCapsule_Type) ||
      PyModule_AddStringConstant(module, "VERSION", version) ||
      PyModule_AddIntConstant(module, "IS_COMPLEX", PetscDefined(USE_COMPLEX)) ||
      PyModule_AddIntConstant(module, "INDEX_BYTES", sizeof(PetscInt)))
    Py_CLEAR(module);
  return module;
}
