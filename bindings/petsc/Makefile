# make && make install [PREFIX=/usr/local] [DESTDIR=]
# pkg-config must find PETSc, and reliab from ../c.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
MPICC ?= mpicc
CFLAGS ?= -O2 -Wall -Wextra
# PETSc derives the name of the entry point from this file's, so only its folder may change.
OUT ?= .
PLUGIN = $(OUT)/libreliab_petsc.so
SOURCES = ftgmres.c seal.c solve.c

.PHONY: install uninstall

$(PLUGIN): $(SOURCES) ftgmres.h reliab_petsc.h
	pkg-config --print-errors --exists PETSc reliab
	$(MPICC) $(CFLAGS) -shared -fPIC $(SOURCES) $$(pkg-config --cflags --libs PETSc reliab) \
	    -Wl,-rpath,"$$(pkg-config --variable=libdir reliab)" -o '$@'

install: $(PLUGIN)
	install -D -m 755 -t '$(DESTDIR)$(LIBDIR)' '$(PLUGIN)'
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/include' reliab_petsc.h

uninstall:
	rm -f '$(DESTDIR)$(LIBDIR)/libreliab_petsc.so' '$(DESTDIR)$(PREFIX)/include/reliab_petsc.h'
