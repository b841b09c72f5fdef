# Installation, and the source archive.
PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man

INSTALL_VARIABLES := BUILD DESTDIR PREFIX BINDIR LIBDIR INCLUDEDIR DATADIR MANDIR VERSION SONAME \
    NUMERICS OPENMP LDFLAGS
INSTALLER = $(foreach name,$(INSTALL_VARIABLES),$(name)=$(call quote,$($(name)))) \
    PRIVATE_LIBS=$(call quote,$(LIBS)) bash tools/install.sh

.PHONY: install uninstall dist
install: all ## install under PREFIX, staged in DESTDIR
	@$(INSTALLER) install

uninstall: ## remove what install has put there
	@$(INSTALLER) uninstall

dist: ## pack the last commit into build/parasde-VERSION.tar.gz
	@[ -e .git ] || { echo "make dist needs a git clone" >&2; exit 1; }
	@git diff --quiet HEAD || echo "The archive leaves out your uncommitted changes." >&2
	@mkdir -p $(BUILD)
	git archive --prefix=parasde-$(VERSION)/ --output=$(BUILD)/parasde-$(VERSION).tar.gz HEAD
