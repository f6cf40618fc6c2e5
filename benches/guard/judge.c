/* Usage: judge RIGHT < ANSWER. Both hold doubles. Exits with 0 if they have the same number, and no
   entry is off by more than 1e-8 of the largest. */
#include <math.h>
#include <stdio.h>

int main(int argc, char **argv) {
  FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
  if (!file) return 2;
  double right, found, largest = 0, error = 0;
  while (fread(&right, sizeof right, 1, file) == 1) {
    if (fread(&found, sizeof found, 1, stdin) != 1 || !isfinite(found)) return 1;
    largest = fmax(largest, fabs(right));
    error = fmax(error, fabs(found - right));
  }
  return getchar() != EOF || error > 1e-8 * largest;
}
