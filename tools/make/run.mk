.PHONY: run
run: packages ## install what is missing, build, and solve the default case (RANKS=, ARGS=)
	@$(MAKE) $(PARALLEL) all
	@MPIRUN=$(call quote,$(MPIRUN)) RANKS=$(call quote,$(RANKS)) bash tools/run.sh $(BUILD)/parasde $(ARGS)
