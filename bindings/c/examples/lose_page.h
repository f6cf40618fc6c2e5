/* Stands in for failing hardware. Define _GNU_SOURCE before any #include. */
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Sends this thread the signal with which Linux reports that the page at `address` is lost. */
static int lose_page(void *address) {
  siginfo_t info = {.si_signo = SIGBUS, .si_code = BUS_MCEERR_AO};
  info.si_addr = address;
  info.si_addr_lsb = (short)__builtin_ctzl((unsigned long)sysconf(_SC_PAGESIZE));
  return (int)syscall(SYS_rt_tgsigqueueinfo, getpid(), gettid(), SIGBUS, &info);
}
