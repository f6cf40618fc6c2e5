/* Finds a library's data in this process's memory. Define _GNU_SOURCE before any #include. */
#include <stdio.h>
#include <string.h>

enum { NEEDLE = 16, MOST_PLACES = 64 };

/* The addresses of the other copies of NEEDLE numbers. */
static int find(const double *needle, char **places) {
  char line[512], permissions[8], name[256], *start, *end;
  int count = 0;
  FILE *maps = fopen("/proc/self/maps", "r");
  while (fgets(line, sizeof line, maps)) {
    int fields = sscanf(line, "%p-%p %7s %*s %*s %*s %255s", (void **)&start, (void **)&end, permissions, name);
    if (strcmp(permissions, "rw-p") || (fields == 4 && strcmp(name, "[heap]"))) continue;
    for (; (start = memmem(start, (size_t)(end - start), needle, NEEDLE * sizeof *needle)); start++)
      if (start != (const char *)needle && count < MOST_PLACES) places[count++] = start;
  }
  fclose(maps);
  return count;
}
