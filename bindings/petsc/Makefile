# make && make install [PREFIX=/usr/local] [DESTDIR=]
# pkg-config must find PETSc, and reliab from ../c.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
MPICC ?= mpicc
CFLAGS ?= -O2 -Wall -Wextra
# PETSc derives the name of the entry point from this file's, so only its folder may change.
OUT ?= .
PLUGIN = $(OUT)/libreliab_petsc.so

.PHONY: install uninstall

$(PLUGIN): ftgmres.c solve.c ftgmres.h
	pkg-config --print-errors --exists PETSc reliab
	$(MPICC) $(CFLAGS) -shared -fPIC ftgmres.c solve.c $$(pkg-config --cflags --libs PETSc reliab) \
	    -Wl,-rpath,"$$(pkg-config --variable=libdir reliab)" -o '$@'

install: $(PLUGIN)
	install -D -m 755 -t '$(DESTDIR)$(LIBDIR)' '$(PLUGIN)'

uninstall:
	rm -f '$(DESTDIR)$(LIBDIR)/libreliab_petsc.so'
