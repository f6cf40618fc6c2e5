/* Assertions that NDEBUG leaves in. */
#include <reliab.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                                                           \
  do {                                                                                             \
    if (!(condition)) {                                                                            \
      fprintf(stderr, "%s:%d: %s\nlast error: %s\n", __FILE__, __LINE__, #condition,               \
              reliab_last_error());                                                                \
      exit(1);                                                                                     \
    }                                                                                              \
  } while (0)

#define SAYS(cause) (strstr(reliab_last_error(), cause) != NULL)
#define REFUSED(call, cause) CHECK((call) == RELIAB_ERROR_ARGUMENT && SAYS(cause))
