/* Setters for the options of the KSP type "ftgmres". A program that uses them links PETSc alone.
 *
 * Call them on all ranks, after KSPSetType. Like PETSc's own, they ignore a KSP of another type. */
#ifndef RELIAB_PETSC_H
#define RELIAB_PETSC_H

#include <petscksp.h>

#define KSPFTGMRES "ftgmres"

#define RELIAB_TRY_METHOD(ksp, name, types, arguments)                                             \
  PetscErrorCode(*method) types = NULL;                                                            \
  PetscFunctionBegin;                                                                              \
  PetscCall(PetscObjectQueryFunction((PetscObject)(ksp), name, &method));                          \
  if (method) PetscCall(method arguments);                                                         \
  PetscFunctionReturn((PetscErrorCode)0)

/* -ksp_ftgmres_inner: the most GMRES steps in an inner solve. */
static inline PetscErrorCode KSPFTGMRESSetInner(KSP ksp, PetscInt steps) {
  RELIAB_TRY_METHOD(ksp, "KSPFTGMRESSetInner_C", (KSP, PetscInt), (ksp, steps));
}

/* -ksp_ftgmres_faults and -ksp_ftgmres_seed: faults to inject, such as "flips:0.1". */
static inline PetscErrorCode KSPFTGMRESSetFaults(KSP ksp, const char *model, PetscInt seed) {
  RELIAB_TRY_METHOD(ksp, "KSPFTGMRESSetFaults_C", (KSP, const char *, PetscInt), (ksp, model, seed));
}

/* -ksp_ftgmres_protect: whether a solve seals b, x and the arrays of an AIJ matrix. */
static inline PetscErrorCode KSPFTGMRESSetProtect(KSP ksp, PetscBool protect) {
  RELIAB_TRY_METHOD(ksp, "KSPFTGMRESSetProtect_C", (KSP, PetscBool), (ksp, protect));
}

/* -ksp_ftgmres_install_handler: installs the process's handler for SIGBUS. */
static inline PetscErrorCode KSPFTGMRESInstallHandler(KSP ksp) {
  RELIAB_TRY_METHOD(ksp, "KSPFTGMRESInstallHandler_C", (KSP), (ksp));
}

#undef RELIAB_TRY_METHOD

#endif
