# The whole suite, and the builds that it is not run on.
TESTS ?= tests
PYTEST = PARASDE_BUILD=$(call quote,$(BUILD)) MPIRUN=$(call quote,$(MPIRUN)) MPICC=$(call quote,$(MPICC)) \
    $(VENV)/bin/python -m pytest $(PYTEST_FLAGS)

.PHONY: test test-clang
test: ## install what is missing, build, and run every test (TESTS=, PYTEST_FLAGS=)
	@$(SETUP) install build mpirun check python git
	@$(MAKE) $(PARALLEL) all unit-programs tools-dev
	@$(MAKE) --no-print-directory test-unit
	$(PYTEST) $(TESTS)

test-clang: ## build with clang, warnings as errors, and run the unit tests
	@$(SETUP) install build check clang
	@OMPI_CC=$(CLANG) MPICH_CC=$(CLANG) $(MAKE) $(PARALLEL) BUILD=$(BUILD)/clang WERROR=1 all test-unit
