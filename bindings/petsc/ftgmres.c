/* The KSP type "ftgmres": its registration, its options and its life. */
#include "ftgmres.h"

PetscErrorCode KSPReset_FTGMRES(KSP ksp) {
  FTGMRES *ft = ksp->data;
  PetscFunctionBegin;
  reliab_solver_free(ft->solver);
  ft->solver = NULL;
  FTGMRESUnseal(ft, 0, FTGMRES_SEALS);
  PetscFunctionReturn(0);
}

static PetscErrorCode set_inner(KSP ksp, PetscInt steps) {
  FTGMRES *ft = ksp->data;
  PetscFunctionBegin;
  PetscCheck(steps > 0, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, "-ksp_ftgmres_inner must be at least 1");
  if (ft->solver) CallReliab(ksp, reliab_solver_set_inner(ft->solver, (size_t)steps));
  ft->inner = steps;
  PetscFunctionReturn(0);
}

static PetscErrorCode set_faults(KSP ksp, const char *model, PetscInt seed) {
  FTGMRES *ft = ksp->data;
  PetscFunctionBegin;
  PetscCheck(model, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_NULL, "the fault model is null");
  if (ft->solver) CallReliab(ksp, reliab_solver_set_faults(ft->solver, model, (uint64_t)seed));
  PetscCall(PetscStrncpy(ft->faults, model, sizeof ft->faults));
  ft->seed = seed;
  PetscFunctionReturn(0);
}

static PetscErrorCode set_protect(KSP ksp, PetscBool protect) {
  FTGMRES *ft = ksp->data;
  PetscFunctionBegin;
  if (ft->solver) CallReliab(ksp, reliab_solver_set_protect(ft->solver, protect));
  ft->protect = protect;
  PetscFunctionReturn(0);
}

static PetscErrorCode install_handler(KSP ksp) {
  PetscFunctionBegin;
  CallReliab(ksp, reliab_install_handler());
  PetscFunctionReturn(0);
}

/* Lets the functions of reliab_petsc.h find these, or no longer. */
static PetscErrorCode compose_setters(KSP ksp, PetscBool on) {
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, "KSPFTGMRESSetInner_C", (on ? set_inner : NULL)));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, "KSPFTGMRESSetFaults_C", (on ? set_faults : NULL)));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, "KSPFTGMRESSetProtect_C", (on ? set_protect : NULL)));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, "KSPFTGMRESInstallHandler_C", (on ? install_handler : NULL)));
  PetscFunctionReturn(0);
}

static PetscErrorCode KSPDestroy_FTGMRES(KSP ksp) {
  PetscFunctionBegin;
  PetscCall(KSPReset_FTGMRES(ksp));
  PetscCall(compose_setters(ksp, PETSC_FALSE));
  PetscCall(KSPDestroyDefault(ksp));
  PetscFunctionReturn(0);
}

static PetscErrorCode KSPSetUp_FTGMRES(KSP ksp) {
  PetscFunctionBegin;
  PetscCall(KSPReset_FTGMRES(ksp));
  PetscCall(KSPSetWorkVecs(ksp, FTGMRES_VECTORS));
  PetscFunctionReturn(0);
}

static PetscErrorCode KSPSetFromOptions_FTGMRES(KSP ksp, FTGMRESOptionItems PetscOptionsObject) {
  FTGMRES *ft = ksp->data;
  char faults[sizeof ft->faults];
  PetscInt inner = ft->inner, seed = ft->seed;
  PetscBool protect = ft->protect, handler = PETSC_FALSE;
  PetscFunctionBegin;
  PetscCall(PetscStrncpy(faults, ft->faults, sizeof faults));
  PetscOptionsHeadBegin(PetscOptionsObject, "KSP FT-GMRES options");
  PetscCall(PetscOptionsInt("-ksp_ftgmres_inner", "Most GMRES steps in an inner solve", "KSPFTGMRESSetInner", inner, &inner, NULL));
  PetscCall(PetscOptionsString("-ksp_ftgmres_faults", "Faults to inject, such as flips:0.1", "KSPFTGMRESSetFaults", ft->faults, faults, sizeof faults, NULL));
  PetscCall(PetscOptionsInt("-ksp_ftgmres_seed", "Seed of the faults", "KSPFTGMRESSetFaults", seed, &seed, NULL));
  PetscCall(PetscOptionsBool("-ksp_ftgmres_protect", "Seal b, x and an AIJ matrix against flips", "KSPFTGMRESSetProtect", protect, &protect, NULL));
  PetscCall(PetscOptionsBool("-ksp_ftgmres_install_handler", "Install the handler for SIGBUS", "KSPFTGMRESInstallHandler", handler, &handler, NULL));
  PetscOptionsHeadEnd();
  PetscCall(KSPReset_FTGMRES(ksp));
  PetscCall(set_inner(ksp, inner));
  PetscCall(set_faults(ksp, faults, seed));
  PetscCall(set_protect(ksp, protect));
  if (handler) PetscCall(install_handler(ksp));
  PetscFunctionReturn(0);
}

static PetscErrorCode KSPView_FTGMRES(KSP ksp, PetscViewer viewer) {
  FTGMRES *ft = ksp->data;
  PetscBool ascii;
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(0);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  reliab %s, inner=%" PetscInt_FMT ", faults=%s, seed=%" PetscInt_FMT ", protect=%s\n", reliab_version(), ft->inner, ft->faults, ft->seed, ft->protect ? "on" : "off"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  last solve: %" PetscInt64_FMT " inner steps, %" PetscInt64_FMT " faults injected, %" PetscInt64_FMT " detected, %" PetscInt64_FMT " repairs\n", ft->inner_steps, ft->faults_injected, ft->faults_detected, ft->repairs));
  if (*ft->explanation) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", ft->explanation));
  PetscFunctionReturn(0);
}

static PetscErrorCode KSPCreate_FTGMRES(KSP ksp) {
  FTGMRES *ft;
  PetscFunctionBegin;
  PetscCall(PetscNew(&ft));
  ft->inner = 50;
  ft->protect = PETSC_TRUE;
  PetscCall(PetscStrncpy(ft->faults, "none", sizeof ft->faults));
  ksp->data = ft;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_RIGHT, 1));
  ksp->ops->setup = KSPSetUp_FTGMRES;
  ksp->ops->setfromoptions = KSPSetFromOptions_FTGMRES;
  ksp->ops->solve = KSPSolve_FTGMRES;
  ksp->ops->buildsolution = KSPBuildSolution_FTGMRES;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
  ksp->ops->view = KSPView_FTGMRES;
  ksp->ops->reset = KSPReset_FTGMRES;
  ksp->ops->destroy = KSPDestroy_FTGMRES;
  PetscCall(compose_setters(ksp, PETSC_TRUE));
  PetscFunctionReturn(0);
}

/* PETSc calls this when it loads libreliab_petsc.so. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_reliab_petsc(void) {
  PetscFunctionBegin;
  /* Ranks fill the cores already. This fails if the program has chosen, and then that holds. */
  if (!getenv("RAYON_NUM_THREADS")) (void)reliab_set_threads(1);
  PetscCall(KSPRegister(KSPFTGMRES, KSPCreate_FTGMRES));
  PetscFunctionReturn(0);
}
