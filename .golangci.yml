version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - misspell
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      rules:
        # These know nothing of splats.
        generic:
          files: ["**/cachedb/**", "**/graph/**", "**/watcher/**", "!$test"]
          list-mode: lax
          deny:
            - pkg: github.com/splatbuild/splatbuild/
          allow:
            - github.com/splatbuild/splatbuild/cachedb
            - github.com/splatbuild/splatbuild/internal/parallel
            - github.com/splatbuild/splatbuild/internal/retry
            - github.com/splatbuild/splatbuild/internal/scratch
        # The scene and the rules know no format.
        scene:
          files: ["**/splat/**", "**/rules/**", "!$test"]
          list-mode: lax
          deny:
            - pkg: github.com/splatbuild/splatbuild/
          allow:
            - github.com/splatbuild/splatbuild/splat
            - github.com/splatbuild/splatbuild/internal/alloc
            - github.com/splatbuild/splatbuild/internal/parallel
            - github.com/splatbuild/splatbuild/internal/portable
            - github.com/splatbuild/splatbuild/internal/trace
            - github.com/splatbuild/splatbuild/internal/harmonics
        # Formats and algorithms know nothing of rules, the cache or the project.
        formats:
          files: ["$all", "!**/cachedb/**", "!**/graph/**", "!**/rules/**", "!**/watcher/**", "!**/internal/convert/**", "!**/internal/event/**", "!**/internal/ledger/**", "!**/internal/pipeline/**", "!**/internal/project/**", "!**/internal/publish/**", "!**/internal/scaffold/**", "!**/internal/server/**", "!**/internal/terminal/**", "!**/cmd/**", "!**/tools/**", "!$test"]
          list-mode: lax
          deny:
            - pkg: github.com/splatbuild/splatbuild/cachedb
            - pkg: github.com/splatbuild/splatbuild/graph
            - pkg: github.com/splatbuild/splatbuild/rules
            - pkg: github.com/splatbuild/splatbuild/watcher
            - pkg: github.com/splatbuild/splatbuild/internal/convert
            - pkg: github.com/splatbuild/splatbuild/internal/event
            - pkg: github.com/splatbuild/splatbuild/internal/ledger
            - pkg: github.com/splatbuild/splatbuild/internal/pipeline
            - pkg: github.com/splatbuild/splatbuild/internal/project
            - pkg: github.com/splatbuild/splatbuild/internal/publish
            - pkg: github.com/splatbuild/splatbuild/internal/scaffold
            - pkg: github.com/splatbuild/splatbuild/internal/server
            - pkg: github.com/splatbuild/splatbuild/internal/terminal
        # Convert and build share the pipeline, which knows no cache.
        pipeline:
          files: ["**/internal/pipeline/**", "**/internal/convert/**", "**/internal/publish/**", "!$test"]
          list-mode: lax
          deny:
            - pkg: github.com/splatbuild/splatbuild/cachedb
            - pkg: github.com/splatbuild/splatbuild/graph
            - pkg: github.com/splatbuild/splatbuild/internal/ledger
            - pkg: github.com/splatbuild/splatbuild/internal/project
            - pkg: github.com/splatbuild/splatbuild/internal/server
        # The project knows nothing of those that show it.
        project:
          files: ["**/internal/project/**", "**/internal/ledger/**", "!$test"]
          list-mode: lax
          deny:
            - pkg: github.com/splatbuild/splatbuild/internal/server
            - pkg: github.com/splatbuild/splatbuild/internal/terminal
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      # avo's instructions are meant to be written without a prefix.
      - path: tools/kernels/
        text: dot-imports

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

run:
  allow-parallel-runners: true
