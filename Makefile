BIN := node_modules/.bin
TESTS ?= $(sort $(wildcard test/*.test.ts test/*/*.test.ts))
RUN_TESTS := node --import tsx --test --test-concurrency=4 --test-timeout=300000 --test-reporter=spec

.PHONY: run build lint test test-node bench soak cluster-test docs

run: build
	@echo "Console: http://127.0.0.1:8081/ (it lists requests while it is open)"
	@echo "Try: curl -d 21.5 http://127.0.0.1:8080/kitchen/temperature"
	@exec node dist/src/cli.js -config config/try.yaml

# The compiler is also the type check.
build: node_modules/.package-lock.json
	@rm -rf dist
	@npm run --silent build

lint: node_modules/.package-lock.json
	$(BIN)/biome check --error-on-warnings

# NO_SKIP=1 fails a suite whose system program is missing, in place of skipping it.
test: build lint
	$(RUN_TESTS) $(TESTS)

# The plugin tests and the basics of HTTP and of fetch, with the bridge on another release of Node: NODE=24.
test-node: build
	npm install --prefix node_modules/.cache/node$(NODE) --no-audit --no-fund --silent node@$(NODE)
	BRIDGE_NODE=$(CURDIR)/node_modules/.cache/node$(NODE)/node_modules/node/bin/node $(RUN_TESTS) \
		$(wildcard test/plugins/*.test.ts) test/http/senders.test.ts test/behaviour/embedded.test.ts \
		test/web/response.test.ts test/web/real-servers.test.ts

bench: build
	node --import tsx test/bench/main.ts $(ARGS)

# The fault test at length. SEED=N picks other faults.
soak: build
	node --import tsx --test --test-reporter=spec test/faults/soak.ts

cluster-test: build
	NO_SKIP=1 node --import tsx --test --test-concurrency=1 --test-reporter=spec $(wildcard test/cluster/*.cluster.ts)

# Rewrites the manual's tables and the config file's schema from the code.
docs: node_modules/.package-lock.json
	node --import tsx test/docs/write.ts

node_modules/.package-lock.json: package-lock.json
	npm ci --ignore-scripts

-include config/install.mk
