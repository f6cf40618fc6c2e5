/* What the parts of the plug-in share. */
#ifndef RELIAB_FTGMRES_H
#define RELIAB_FTGMRES_H

#include <petsc/private/kspimpl.h>
#include <reliab.h>

#include "reliab_petsc.h"

#if !defined(PETSC_USE_REAL_DOUBLE)
#error "the plug-in needs a PETSc in double precision"
#elif defined(PETSC_USE_COMPLEX)
#define FTGMRES_SCALAR RELIAB_COMPLEX_DOUBLE
#else
#define FTGMRES_SCALAR RELIAB_DOUBLE
#endif

#if PETSC_VERSION_LT(3, 22, 0)
#define FTGMRESGetFailedReason PCGetFailedReasonRank
#define FTGMRESFlagVector(v) VecSetInf(v)
#else
#define FTGMRESGetFailedReason PCGetFailedReason
#define FTGMRESFlagVector(v) VecFlag(v, 1)
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *FTGMRESOptionItems;
#else
typedef PetscOptionItems FTGMRESOptionItems;
#endif

/* The seals: three arrays for each block of the matrix, then b and the iterate. */
enum { FTGMRES_SEAL_DIAGONAL = 0, FTGMRES_SEAL_COUPLING = 3, FTGMRES_SEAL_B = 6, FTGMRES_SEAL_X, FTGMRES_SEALS };

/* The work vectors: an operator's argument and its result, and the iterate. */
enum { FTGMRES_IN, FTGMRES_OUT, FTGMRES_X, FTGMRES_VECTORS };

typedef struct {
  PetscInt inner, seed;
  char faults[PETSC_MAX_PATH_LEN];
  PetscBool protect;

  reliab_solver *solver;
  PetscInt rows; /* on this rank */
  PetscReal b_norm;
  PetscBool differenced;       /* whether products are difference quotients, which certify nothing */
  PetscInt earlier_iterations; /* of this KSPSolve, before the running reliab_solve */
  const PetscScalar *iterate;  /* while a monitor or a convergence test runs */
  PetscErrorCode failure;      /* the first in a callback */
  PetscBool struck;            /* whether a seal was broken during the running reliab_solve */

  reliab_seal *seals[FTGMRES_SEALS];
  PetscBool unsealed; /* whether one could not be made */
  PetscObjectId sealed_id; /* of the matrix */
  PetscObjectState sealed_state;

  /* Of the last KSPSolve. */
  PetscInt64 inner_steps, faults_injected, faults_detected, repairs;
  PetscBool corrupted;
  char explanation[512];
} FTGMRES;

/* Raises the library's error as PETSc's. */
#define CallReliab(ksp, ...)                                                                       \
  PetscCheck((__VA_ARGS__) >= 0, PetscObjectComm((PetscObject)(ksp)), PETSC_ERR_LIB, "reliab: %s", \
             reliab_last_error())

PETSC_INTERN PetscErrorCode KSPReset_FTGMRES(KSP ksp);
PETSC_INTERN PetscErrorCode KSPSolve_FTGMRES(KSP ksp);
PETSC_INTERN PetscErrorCode KSPBuildSolution_FTGMRES(KSP ksp, Vec given, Vec *result);

PETSC_INTERN PetscErrorCode FTGMRESSealSystem(KSP ksp);
PETSC_INTERN PetscErrorCode FTGMRESSealIterate(KSP ksp, Vec x);
PETSC_INTERN void FTGMRESUnseal(FTGMRES *ft, int first, int end);
/* Mends what is sealed. All ranks call it together, and learn whether any was struck. */
PETSC_INTERN PetscErrorCode FTGMRESCheckSeals(KSP ksp, PetscBool *struck);

#endif
