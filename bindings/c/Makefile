# make && make install [PREFIX=/usr/local] [DESTDIR=]

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
CARGO_TARGET_DIR ?= ../../target
# Where cargo has left the libraries.
BUILT ?= $(CARGO_TARGET_DIR)/release
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' ../../Cargo.toml)
BUILD = cargo build --release --package reliab-c $(CARGO_FLAGS)

.PHONY: all install uninstall header check-header

all:
	$(BUILD)

# `install` calls cargo only if `make` has not, so that it can run as another user.
$(CARGO_TARGET_DIR)/release/libreliab_c.so:
	$(BUILD)

install: $(BUILT)/libreliab_c.so
	install -d '$(DESTDIR)$(PREFIX)/include' '$(DESTDIR)$(LIBDIR)/pkgconfig'
	install -m 644 include/reliab.h '$(DESTDIR)$(PREFIX)/include'
	install -m 644 '$(BUILT)/libreliab_c.a' '$(DESTDIR)$(LIBDIR)/libreliab.a'
	install -m 755 '$(BUILT)/libreliab_c.so' '$(DESTDIR)$(LIBDIR)/libreliab.so.0'
	ln -sf libreliab.so.0 '$(DESTDIR)$(LIBDIR)/libreliab.so'
	sed -e 's|@PREFIX@|$(abspath $(PREFIX))|' -e 's|@LIBDIR@|$(abspath $(LIBDIR))|' \
	    -e 's|@VERSION@|$(VERSION)|' reliab.pc.in > '$(DESTDIR)$(LIBDIR)/pkgconfig/reliab.pc'

uninstall:
	rm -f '$(DESTDIR)$(PREFIX)/include/reliab.h' \
	    $(foreach file,libreliab.a libreliab.so libreliab.so.0 pkgconfig/reliab.pc,'$(DESTDIR)$(LIBDIR)/$(file)')

header:
	cbindgen --quiet --config cbindgen.toml --output include/reliab.h src/lib.rs

check-header:
	cbindgen --quiet --config cbindgen.toml src/lib.rs | diff -u include/reliab.h -
