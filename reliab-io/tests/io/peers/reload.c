/* reload IN [OUT]: loads a Mat and the Vec after it with PETSc, and prints the seconds that the Mat
   took. With OUT, it saves both again. */
#include <petscmat.h>

int main(int argc, char **argv) {
  PetscViewer file;
  Mat a;
  Vec b;
  PetscCall(PetscInitialize(NULL, NULL, NULL, NULL));
  PetscCheck(argc == 2 || argc == 3, PETSC_COMM_SELF, PETSC_ERR_USER, "usage: reload IN [OUT]");
  PetscCall(MatCreate(PETSC_COMM_SELF, &a));
  double start = MPI_Wtime();
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_SELF, argv[1], FILE_MODE_READ, &file));
  PetscCall(MatLoad(a, file));
  printf("%f\n", MPI_Wtime() - start);
  if (argc == 3) {
    PetscCall(VecCreate(PETSC_COMM_SELF, &b));
    PetscCall(VecLoad(b, file));
    PetscCall(PetscViewerDestroy(&file));
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_SELF, argv[2], FILE_MODE_WRITE, &file));
    PetscCall(MatView(a, file));
    PetscCall(VecView(b, file));
    PetscCall(VecDestroy(&b));
  }
  PetscCall(PetscViewerDestroy(&file));
  PetscCall(MatDestroy(&a));
  return PetscFinalize();
}
